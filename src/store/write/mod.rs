//! The path of an event, from the queue to the commit.

mod commit;
mod connection;
mod ledgers;
mod plan;
mod queue;
pub mod replay;
mod rows;
mod snapshot;

pub(super) use commit::store_in;
pub use connection::Unavailable;
pub use plan::Stored;
pub use queue::BatchWriter;
pub(super) use rows::facts_json;
