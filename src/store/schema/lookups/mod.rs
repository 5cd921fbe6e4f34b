//! The views and functions behind the commands that only read.

pub(super) const FILES: &[&str] = &[include_str!("rights.sql"), include_str!("rejection_evidence.sql")];
