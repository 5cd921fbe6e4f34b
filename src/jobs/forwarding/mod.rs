//! Posts each change to the merchant's application.

mod destination;
mod sender;
mod throttle;

pub use destination::Destination;
pub use sender::forward;
