-- No index of payments holds a column that a webhook changes, so a payment's row is updated in place.
create index concurrently if not exists payments_by_ref on payhook.stored_payments (order_ref);
create unique index concurrently if not exists expected_orders_by_direction
    on payhook.expected_orders (order_ref, provider, account, direction);
create unique index concurrently if not exists movements_id on payhook.stored_movements (id);
-- Many problems can share a time, so a hash orders those for a page.
create index concurrently if not exists problems_in_order on payhook.stored_problems (since, hashtext(subject));
create index concurrently if not exists problems_of_reason_in_order on payhook.stored_problems (reason, since, hashtext(subject));
-- The view other_ids has this expression.
create index concurrently if not exists events_by_other_id on payhook.stored_events
    using gin ((jsonb_path_query_array(facts::jsonb, '$.claim.*.id') || coalesce(facts::jsonb -> 'other_ids', '[]'))) with (fastupdate = off)
    where (strpos(facts, '"id":') > 0 or strpos(facts, '"other_ids":') > 0);
