//! The path of an event, in the order in which it meets the files: `queue` gathers a batch, `connection` gets it
//! committed or refused on a `session`, and `commit` folds each event into what is `known` of its payment and writes the
//! `rows`.
//!
//! `replay`, `void` and an erasure change stored events, and then `refold` their payments through the same rows.

mod commit;
mod connection;
mod known;
pub mod preview;
mod queue;
pub(super) mod refold;
pub mod replay;
mod rows;
mod session;
pub mod upgrade;
pub mod void;

pub use commit::Stored;
pub(super) use commit::store_in;
pub use connection::Unavailable;
pub use queue::BatchWriter;
