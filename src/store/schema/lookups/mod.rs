//! The views and functions behind the commands that only read.

pub(super) const FILES: &[&str] = &[];
