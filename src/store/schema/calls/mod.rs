//! The views and functions of forwarding and status calls.

pub(super) const FILES: &[&str] =
    &[include_str!("deliveries.sql"), include_str!("retry_deliveries.sql"), include_str!("take_turn.sql")];
