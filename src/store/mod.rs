//! PostgreSQL. `write/` is the path of an event, `queries/` is what commands and jobs read and claim,
//! and `schema/` holds today's views and functions.

mod address;
mod database;
mod fitness;
mod locks;
mod migrate;
pub mod queries;
mod schema;
mod time;
pub mod write;

pub use address::Address;
pub use database::{Busy, Database, is_denied, refusal, sql_state};
pub use time::Time;
pub use write::{BatchWriter, Stored, Unavailable};
