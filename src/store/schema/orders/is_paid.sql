create or replace function payhook.is_paid(state payhook.order_state) returns boolean
language sql immutable parallel safe as $$
    select state in ('succeeded', 'overpaid', 'partially_paid')
$$;

comment on function payhook.is_paid is 'Internal: whether a state or an outcome says that money was paid, in any amount.';
-- Views call it with the rights of whoever reads them, so it stays open to everyone.
