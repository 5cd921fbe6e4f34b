//! The calls that payhook makes. None is on a webhook's path, and none is made inside a transaction.

mod client;
mod forward;
mod reconcile;
mod status_call;

pub use client::{Endpoint, parse_url};
pub use forward::{Destination, forward};
pub use reconcile::{Checked, Reconciler};
pub use status_call::{Finding, StatusCall};
