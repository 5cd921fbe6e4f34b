//! What `serve` does in the background. No job is on a webhook's path, and no call is made inside a transaction.

pub mod counting;
pub mod forwarding;
pub mod pruning;
pub mod refresh;
pub mod rejection_log;
pub mod status_calls;
