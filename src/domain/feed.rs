//! Whether an order is due a row in the feed, though none of its payments has changed.
//!
//! A reader learns an order's `cleared` by reading any of its rows, at any time. So whatever changes `cleared` must be
//! followed by a row, even if it has been changed back since. A repeat does no harm, and a missing row does.

use strum::EnumString;

use super::OrderState;

/// Something that has happened to an order since its last review.
#[derive(Clone, Debug)]
pub struct Cause {
    pub id: i64,
    pub kind: CauseKind,
    /// The ids of the causes that had committed before it.
    pub follows: Vec<i64>,
}

/// `payhook.cause`.
#[derive(Clone, Copy, Debug, PartialEq, EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum CauseKind {
    /// A change of a payment, which came with its own row.
    Announced,
    /// It may have changed `cleared`, and came with no row: a registration, a clearance, a setting.
    Unannounced,
    /// A row is due whatever the verdict says: it could not be added before, or orders have been merged or split.
    Owed,
    /// An upgrade. An order that it clears was settled by hand long ago, and must not be shipped again.
    NewRule,
    /// It bears on `needs_attention` alone. If it is an acknowledgement, that can only hide rows.
    #[strum(serialize = "attention", serialize = "acknowledged")]
    Attention,
}

#[derive(Debug)]
pub struct Review {
    pub state: OrderState,
    /// At the last review, if the order was the same then.
    pub was_cleared: Option<bool>,
    pub is_cleared: bool,
    pub causes: Vec<Cause>,
}

impl Review {
    pub fn is_row_due(&self) -> bool {
        let open = self.open_causes();
        let Some(first) = open.first() else { return false };
        if open.iter().any(|cause| cause.kind == CauseKind::Owed) {
            return true;
        }
        // It came to this state with a row, and nothing can have cleared it since.
        if !self.state.may_be_cleared() && self.was_cleared != Some(true) {
            return false;
        }
        // With one cause, the two verdicts are all that a reader can have seen.
        let is_alone = !self.has(CauseKind::Announced) && open.iter().all(|cause| cause.id == first.id);
        let may_have_changed = !is_alone || self.was_cleared != Some(self.is_cleared);
        may_have_changed && !(self.is_cleared && open.iter().all(|cause| cause.kind == CauseKind::NewRule))
    }

    /// Whether an upgrade, and nothing else, has changed `cleared`.
    pub fn is_rejudged(&self) -> bool {
        let is_upgrade = |cause: &Cause| matches!(cause.kind, CauseKind::NewRule | CauseKind::Attention);
        self.has(CauseKind::NewRule) && self.causes.iter().all(is_upgrade) && self.was_cleared == Some(!self.is_cleared)
    }

    /// Those that may have changed `cleared`, and that no row is known to follow.
    fn open_causes(&self) -> Vec<&Cause> {
        let rows = self.causes.iter().filter(|cause| cause.kind == CauseKind::Announced);
        let followed: std::collections::HashSet<_> = rows.flat_map(|row| &row.follows).collect();
        let may_change = |cause: &&Cause| !matches!(cause.kind, CauseKind::Announced | CauseKind::Attention);
        self.causes.iter().filter(may_change).filter(|cause| !followed.contains(&cause.id)).collect()
    }

    fn has(&self, kind: CauseKind) -> bool {
        self.causes.iter().any(|cause| cause.kind == kind)
    }
}

#[cfg(test)]
mod tests {
    use super::{CauseKind::*, *};
    use crate::domain::OrderState::{Pending, Refunded, Succeeded};

    type Causes = &'static [(i64, CauseKind, &'static [i64])];
    /// Its name, a review's four fields, whether a row is due, and whether the order is rejudged.
    type Case = (&'static str, OrderState, Option<bool>, bool, Causes, bool, bool);

    #[test]
    fn a_row_is_due_whenever_a_reader_may_hold_another_answer() {
        let (yes, no) = (Some(true), Some(false));
        #[rustfmt::skip]
        let cases: [Case; 19] = [
            ("paid", Succeeded, None, true, &[(1, Announced, &[])], false, false),
            ("registered, then paid", Succeeded, None, true, &[(1, Unannounced, &[]), (2, Announced, &[1])], false, false),
            ("paid, then registered", Succeeded, yes, true, &[(1, Announced, &[]), (2, Unannounced, &[])], true, false),
            ("registered in a transaction that the payment overtook", Succeeded, yes, true, &[(1, Unannounced, &[]), (2, Announced, &[])], true, false),
            ("registered with what was paid", Succeeded, yes, true, &[(1, Unannounced, &[])], false, false),
            ("registered with more", Succeeded, yes, false, &[(1, Unannounced, &[])], true, false),
            ("cleared by a person", Succeeded, no, true, &[(1, Attention, &[]), (2, Unannounced, &[])], true, false),
            ("changed and changed back", Succeeded, yes, true, &[(1, Unannounced, &[]), (2, Unannounced, &[])], true, false),
            ("a setting, met as the sweep and as its row", Succeeded, yes, true, &[(1, Unannounced, &[]), (1, Unannounced, &[])], false, false),
            ("no earlier verdict to compare with", Succeeded, None, false, &[(1, Unannounced, &[])], true, false),
            ("registered twice while it is open", Pending, no, false, &[(1, Unannounced, &[]), (2, Unannounced, &[])], false, false),
            ("refunded, then registered", Refunded, yes, false, &[(1, Announced, &[]), (2, Unannounced, &[])], true, false),
            ("acknowledged", Succeeded, no, false, &[(1, Attention, &[])], false, false),
            ("owed", Pending, no, false, &[(1, Owed, &[])], true, false),
            ("owed, and a change has come since", Succeeded, no, false, &[(1, Owed, &[]), (2, Announced, &[1])], false, false),
            ("an upgrade takes cleared away", Succeeded, yes, false, &[(1, NewRule, &[]), (2, Attention, &[])], true, true),
            ("an upgrade clears it", Succeeded, no, true, &[(1, NewRule, &[])], false, true),
            ("an upgrade changes nothing", Succeeded, no, false, &[(1, NewRule, &[])], false, false),
            ("paid just before an upgrade", Succeeded, no, false, &[(1, Announced, &[]), (2, NewRule, &[])], true, false),
        ];
        for (story, state, was_cleared, is_cleared, causes, is_due, is_rejudged) in cases {
            let causes =
                causes.iter().map(|&(id, kind, follows)| Cause { id, kind, follows: follows.into() }).collect();
            let review = Review { state, was_cleared, is_cleared, causes };
            assert_eq!((review.is_row_due(), review.is_rejudged()), (is_due, is_rejudged), "{story}");
        }
    }
}
