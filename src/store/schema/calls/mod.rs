//! The views and functions of forwarding and status calls.

pub(super) const FILES: &[&str] = &[
    include_str!("least_queued.sql"),
    include_str!("deliveries.sql"),
    include_str!("cursor_at.sql"),
    include_str!("retry_deliveries.sql"),
    include_str!("resend_deliveries.sql"),
    include_str!("settle_deliveries.sql"),
    include_str!("hurry_deliveries.sql"),
    include_str!("rewind_deliveries.sql"),
    include_str!("queue_deliveries.sql"),
    include_str!("claim_deliveries.sql"),
    include_str!("delivery_turn.sql"),
    include_str!("delivery_messages.sql"),
    include_str!("take_turn.sql"),
    include_str!("status_calls.sql"),
];
