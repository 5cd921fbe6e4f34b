create or replace function payhook.has_events(provider text, account text, order_ref text) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 1 as $$
begin
    return exists (
        select from payhook.order_accounts($1, $2) own, lateral (
            select from payhook.stored_events e
            where (e.order_ref, e.provider, e.account) = ($3, own.provider, own.account) and e.voided_at is null limit 1
        ) e
    );
end $$;

comment on function payhook.has_events is
    'Internal: whether any event that counts names an order, in any account of its shop.';
-- Views call it with the rights of whoever reads them, so it stays open to everyone.
