//! Asking providers what lost webhooks would have said.

mod caller;
mod reconciler;

pub use caller::Caller;
pub use reconciler::{Checked, Reconciler, sweep_forever};
