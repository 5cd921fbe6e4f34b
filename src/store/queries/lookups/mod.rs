//! What the commands that only read, and the console, look up.

pub mod story;
