//! What a running payhook shows of itself.

pub mod logs;
pub mod metrics;
