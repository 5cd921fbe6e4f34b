//! What to ask the providers, what is known already, and how the calls went.

mod accounts;
mod events;
mod orders;
mod short_wait;

pub use accounts::{is_failing, list_marker, move_list_marker, record_call};
pub use events::{StoredReading, stored_readings};
pub use orders::{ORDERS_IN_A_PAGE, Pick, Recorded, open_orders, pick, record};
