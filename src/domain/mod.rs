//! The rules, as pure functions: what an event says, and what a payment's events add up to.

mod best;
pub mod books;
mod disputes;
#[cfg(test)]
mod examples;
mod fold;
mod gist;
mod money;
mod payment;
mod problems;
mod reading;
mod reason;
mod refunds;
mod stamp;
mod state;
#[cfg(test)]
mod tests;

pub use fold::Fold;
pub use gist::Gist;
pub use money::{Amount, Money};
pub use payment::{Payment, Refund};
pub use reading::{AlsoPaid, Claim, Dispute, Facts, Reading};
pub use reason::Reason;
pub use stamp::Stamp;
pub use state::{Direction, OrderState, Outcome, RefundState};
