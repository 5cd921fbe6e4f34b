//! Why something is in `needs_attention`.

use strum::{EnumString, IntoStaticStr, VariantArray};

/// Those that can cost money soonest come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumString, IntoStaticStr, VariantArray)]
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
