create or replace function payhook.has_events(provider text, account text, order_ref text) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 1 as $$
begin
    return exists (select from payhook.stored_events e where (e.provider, e.account, e.order_ref) = ($1, $2, $3));
end $$;

comment on function payhook.has_events is 'Internal: whether any event names an order.';
-- Views call it with the rights of whoever reads them, so it stays open to everyone.
