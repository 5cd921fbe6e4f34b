//! Why something is in `needs_attention`.

use strum::{EnumString, IntoStaticStr, VariantArray, VariantNames};

/// Those that can cost money soonest come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumString, IntoStaticStr, VariantArray, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum Reason {
    PaidTwice,
    CanceledButPaid,
    Disputed,
    ConflictingStatuses,
    AmountMismatch,
    Unexpected,
    RefundFailed,
    RefundMismatch,
    RefundWithoutPayment,
    NotCreated,
    Stuck,
    Overdue,
    UnclearStatus,
    Unreadable,
    Silent,
    Undelivered,
}

impl Reason {
    /// Whether it says only that something has not happened yet. Most such rows are checkouts that a customer left.
    pub fn is_a_wait(self) -> bool {
        matches!(self, Self::Stuck | Self::Overdue)
    }

    /// Whether it keeps an order from being cleared.
    pub fn is_doubt(self) -> bool {
        use Reason::*;
        matches!(self, AmountMismatch | ConflictingStatuses | Unexpected | Unreadable | UnclearStatus | CanceledButPaid)
    }
}
