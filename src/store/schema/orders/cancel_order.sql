create or replace function payhook.cancel_order(
    provider text, account text, order_ref text, note text default null, direction text default 'payin'
) returns void
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
    insert into payhook.cancellations (provider, account, order_ref, direction, canceled_by, note)
    values (payhook.provider_name($1), $2, $3, payhook.direction_name($5), payhook.actor(), $4) on conflict do nothing;
    perform payhook.warn_if_unknown($1, $2);
end $$;
comment on function payhook.cancel_order is
    'Says for good that an order is no longer wanted, so that money for it is a doubt. It stops nothing at the provider.';
select payhook.offer(level, 'execute on function payhook.cancel_order') from unnest('{application, operator}'::text[]) level;
