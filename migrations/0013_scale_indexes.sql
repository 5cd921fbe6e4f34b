-- The newest orders, and those in one state, cost what they return. Most payments end as succeeded, where an index
-- would not narrow anything.
create index concurrently if not exists payments_by_order_time
    on payhook.stored_payments (greatest(updated_at, order_updated_at));
create index concurrently if not exists payments_by_state
    on payhook.stored_payments (state, state_since) where state <> 'succeeded';
create index concurrently if not exists refunds_by_id on payhook.refunds (refund_id);
drop index concurrently if exists payhook.payments_open;
