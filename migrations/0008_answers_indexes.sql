-- An order's best attempt is one probe of this index, however many attempts it has.
create index concurrently if not exists payments_by_attempt
    on payhook.stored_payments (order_ref, provider, account, direction, payhook.attempt_rank(state), payment_id);
create index concurrently if not exists payments_of_concern_by_order
    on payhook.stored_payments (order_ref, provider, account, direction) where concerns is not null;
create index concurrently if not exists events_listed_by_order
    on payhook.stored_events (order_ref, payment_id) where unreadable is not null or unclear;
create index concurrently if not exists expected_orders_by_first_registration on payhook.expected_orders (expected_at);
drop index concurrently if exists payhook.payments_by_order;
drop index concurrently if exists payhook.payments_of_concern;
