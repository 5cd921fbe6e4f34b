create or replace function payhook.expect_order(
    provider text, account text, order_ref text, amount numeric default null, currency text default null
) returns void
language sql security definer set search_path = pg_catalog, pg_temp as $$
    insert into payhook.expected_orders (provider, account, order_ref, amount, currency)
    values (replace(lower(provider), '-', '_'), account, order_ref, amount, nullif(upper(trim(currency)), ''))
    on conflict on constraint expected_orders_key
    do update set amount = excluded.amount, currency = excluded.currency, renewed_at = now()
$$;

comment on function payhook.expect_order is
    'Registers an order, so that its absence or a wrong amount is listed. A repeat replaces the amount.';
revoke execute on function payhook.expect_order from public;
select payhook.offer('application', 'execute on function payhook.expect_order');
