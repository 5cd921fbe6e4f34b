//! PostgreSQL. `write/` is the path of an event, `queries/` is what commands and jobs read and claim,
//! `schema/` holds today's views and functions, and `format_2/` all that is for the last release.

mod address;
mod database;
mod fitness;
mod locks;
mod migrate;
pub mod queries;
mod schema;
pub mod write;

pub use address::Address;
pub use database::{Busy, Database, refusal};
pub use write::{BatchWriter, Stored, Unavailable};
