-- The newest orders, and those in one state, cost what they return. Most payments end as succeeded, where an index
-- would not narrow anything.
create index concurrently if not exists payments_by_order_time
    on payhook.stored_payments (greatest(updated_at, order_updated_at));
create index concurrently if not exists payments_by_state
    on payhook.stored_payments (state, is_acknowledged, state_since) where state <> 'succeeded';
-- needs_attention reads these, so what has been acknowledged costs it nothing.
create index concurrently if not exists payments_to_attend
    on payhook.stored_payments (order_ref, updated_at) where concerns is not null and not is_acknowledged;
create index concurrently if not exists events_to_attend
    on payhook.stored_events (received_at) where (unreadable is not null or unclear) and not is_acknowledged;
create index concurrently if not exists refunds_by_id on payhook.refunds (refund_id);
drop index concurrently if exists payhook.payments_open;
drop index concurrently if exists payhook.events_listed;
