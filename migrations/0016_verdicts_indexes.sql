-- A look-up by ref fits only an index that leads with the ref, so no statistics can talk the planner into another.
create index concurrently if not exists expected_orders_by_renewal on payhook.expected_orders (renewed_at);
create index concurrently if not exists expected_orders_to_watch on payhook.expected_orders (expected_at, hashtext(order_ref));
create index concurrently if not exists events_listed_by_subject
    on payhook.stored_events (coalesce(order_ref, 'payment ' || payment_id, 'event ' || id::text))
    where unreadable is not null or unclear;
-- The next migration names this flag is_watched.
create index concurrently if not exists payments_watched on payhook.stored_payments (order_ref) where is_acknowledged;
create index concurrently if not exists deliveries_by_order
    on payhook.stored_deliveries (order_lane, position) where order_lane is not null;
create index concurrently if not exists deliveries_by_ref on payhook.stored_deliveries (order_ref);
-- These two hold every column of their table's key. As partial indexes, they cannot be read whole for a look-up by that key.
create index concurrently if not exists payments_by_rank
    on payhook.stored_payments (order_ref, provider, account, direction, payhook.attempt_rank(state), payment_id)
    where order_ref is not null;
create index concurrently if not exists deliveries_by_version
    on payhook.stored_deliveries (payment_id, provider, account, destination, position) where payment_id is not null;
drop index concurrently if exists payhook.payments_by_attempt;
drop index concurrently if exists payhook.deliveries_in_order;
drop index concurrently if exists payhook.expected_orders_by_age;
drop index concurrently if exists payhook.expected_orders_by_first_registration;
drop index concurrently if exists payhook.events_listed_by_order;
drop index concurrently if exists payhook.events_to_attend;
drop index concurrently if exists payhook.payments_to_attend;
