create or replace function payhook.is_acknowledged(
    provider text, account text, reason text, order_ref text, payment_id text, event_id bigint
) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp as $$
begin
    return payhook.is_hidden($1, $2, $3, $4, $5, $6, null);
end $$;

comment on function payhook.is_acknowledged is 'Internal: for the first release''s prune.';
revoke execute on function payhook.is_acknowledged from public;
