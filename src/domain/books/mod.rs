//! The books: from a payment's fold to its movements of money.
//!
//! `entries.rs` says what the books should hold for a fold, and when. The rows to add are what they lack of that, so
//! each day's sums depend no more than the fold does on the order of the events.

mod chargebacks;
mod entries;
mod movement;
mod period;
#[cfg(test)]
mod tests;

pub use movement::{Kind, Movement, due};
pub use period::{Period, day};
