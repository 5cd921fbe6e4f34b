//! What a running payhook shows of itself.

mod json_lines;
pub mod logs;
pub mod metrics;
