create or replace function payhook.warn_if_unknown(provider text, account text) returns void
language plpgsql stable as $$
begin
    if not exists (select from payhook.settings_of(payhook.provider_name($1), $2)) then
        raise warning 'payhook knows no account (%, %), so no payment may ever be checked against this order. It knows: %',
            quote_literal($1), quote_literal($2), coalesce((
                select string_agg(format('(%L, %L)', a.provider, a.account), ', ' order by a.provider, a.account)
                from payhook.stored_accounts a
            ), 'none yet');
    end if;
end $$;
comment on function payhook.warn_if_unknown is 'Internal: warns of what may be a mistyped account.';

create or replace function payhook.expect_order(
    provider text, account text, order_ref text, amount numeric default null, currency text default null
) returns void
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
    -- Each registration gets a time of its own, by which a status call or an acknowledgement can tell it from the next.
    insert into payhook.expected_orders (provider, account, order_ref, amount, currency, renewed_at)
    values (payhook.provider_name($1), $2, $3, $4, nullif(upper(trim($5) collate "C"), ''), clock_timestamp())
    on conflict on constraint expected_orders_key
    do update set amount = excluded.amount, currency = excluded.currency, renewed_at = excluded.renewed_at;
    perform payhook.warn_if_unknown($1, $2);
end $$;
comment on function payhook.expect_order is
    'Registers an order, so that its absence or a wrong amount is listed. A repeat replaces the amount.';
select payhook.offer('application', 'execute on function payhook.expect_order');
