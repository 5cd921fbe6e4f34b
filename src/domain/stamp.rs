//! When an event says that money moved.

use super::{Claim, Facts};

const YEAR_2000_US: i64 = 946_684_800_000_000;
const DAY_US: i64 = 86_400_000_000;

/// Of several, the least counts: the earliest of the provider's own times, or else the earliest receipt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    /// The provider gave no time, so this is when payhook received the event.
    pub is_receipt: bool,
    pub unix_us: i64,
}

impl Stamp {
    /// A time before 2000, or over a day ahead, is a placeholder or in another unit, and counts as none.
    pub fn of(facts: &Facts, received_us: i64) -> Self {
        match Self::own_us(facts).filter(|own_us| *own_us < received_us.saturating_add(DAY_US)) {
            Some(unix_us) => Self { is_receipt: false, unix_us },
            None => Self { is_receipt: true, unix_us: received_us },
        }
    }

    pub(super) fn own_us(facts: &Facts) -> Option<i64> {
        // Events that were stored before there were books have only these.
        let kept = if let Claim::Dispute(_, at) = facts.claim { at } else { facts.refund_ended_at };
        i64::try_from(facts.occurred_at.or(kept)?).ok()?.checked_mul(1_000_000).filter(|own_us| *own_us >= YEAR_2000_US)
    }

    pub(super) fn offer_to(self, first: &mut Option<Self>) {
        *first = Some(first.map_or(self, |known| known.min(self)));
    }
}
