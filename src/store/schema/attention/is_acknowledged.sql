create or replace function payhook.is_acknowledged(
    provider text, account text, reason text, order_ref text, payment_id text, event_id bigint
) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp as $$
declare
    seen bigint;
begin
    select max(a.events_seen) into seen from payhook.acknowledgements a
    where coalesce(a.payment_id, a.order_ref, a.event_id::text) = coalesce($5, $4, $6::text)
        and (a.reason, a.provider, a.account) = ($3, $1, $2);
    return seen is not null and seen >= payhook.count_events($1, $2, $4, $5);
end $$;

comment on function payhook.is_acknowledged is 'Internal: whether a row of needs_attention is hidden.';
-- Views call it with the rights of whoever reads them, so it stays open to everyone.
