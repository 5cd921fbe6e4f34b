//! The rules, as pure functions: what an event says, and what a payment's events add up to.

mod concerns;
mod ledger;
mod money;
mod payment;
mod reading;
mod state;
#[cfg(test)]
mod tests;

pub use ledger::Ledger;
pub use money::{Amount, Money};
pub use payment::{Payment, Refund};
pub use reading::{AlsoPaid, Claim, Dispute, Facts, Reading};
pub use state::{Direction, OrderState, Outcome, RefundState};
