-- What the merchant says of an order, through any account of its shop.

-- A registration that names no direction is the pay-in's, and also the payout's unless that has one of its own.
-- With NULL for `direction`, this gives the latest of any.
create or replace function payhook.registration(provider text, account text, order_ref text, direction text)
returns setof payhook.expected_orders
language sql stable as $$
    select * from payhook.expected_orders x
    where x.order_ref = $3 and (x.direction in ($4, 'either') or $4 is null) and payhook.share_orders(x.provider, x.account, $1, $2)
    order by (x.direction, $4) is not distinct from ('payout', 'payout') desc, x.renewed_at desc, x.provider desc, x.account desc limit 1
$$;
comment on function payhook.registration is 'Internal: the registration that counts for an order.';

create or replace function payhook.warn_if_unknown(provider text, account text) returns void
language plpgsql stable as $$
begin
    if not exists (select from payhook.stored_accounts a where (a.provider, a.account) = (payhook.provider_name($1), $2)) then
        raise warning 'payhook knows no account (%, %), so no payment may ever be checked against this order. It knows: %',
            quote_literal($1), quote_literal($2), coalesce((
                select string_agg(format('(%L, %L)', a.provider, a.account), ', ' order by a.provider, a.account)
                from payhook.stored_accounts a
            ), 'none yet');
    end if;
end $$;
comment on function payhook.warn_if_unknown is 'Internal: warns of what may be a mistyped account.';

create or replace function payhook.expect_order(
    provider text, account text, order_ref text, amount numeric default null, currency text default null, direction text default null
) returns void
language plpgsql security definer set search_path = pg_catalog, pg_temp {{BY_INDEX}} as $$
declare
    named constant text := payhook.provider_name($1);
    way constant text := coalesce(payhook.one_of($6, 'direction', '{payin, payout}'), 'either');
    code constant text := nullif(upper(trim($5) collate "C"), '');
    was payhook.expected_orders;
    new payhook.expected_orders;
begin
    -- A repeat through the same account waits here, and so keeps what the other one gave.
    loop
        perform from payhook.expected_orders x where (x.order_ref, x.provider, x.account, x.direction) = ($3, named, $2, way) for update;
        select * into was from payhook.registration(named, $2, $3, replace(way, 'either', 'payin'));
        -- Each registration gets a time of its own, by which a status call or an acknowledgement can tell it from the next.
        insert into payhook.expected_orders as x (provider, account, order_ref, direction, amount, currency, renewed_at)
        values (named, $2, $3, way, coalesce($4, was.amount), coalesce(code, was.currency), clock_timestamp())
        on conflict on constraint expected_orders_key
        do update set amount = excluded.amount, currency = excluded.currency, renewed_at = excluded.renewed_at
        where was.order_ref is not null returning * into new;
        exit when found;
    end loop;
    if was.order_ref is not null and (was.amount, was.currency) is distinct from (new.amount, new.currency) then
        insert into payhook.replaced_totals (provider, account, order_ref, direction, amount, currency, new_amount, new_currency, replaced_by)
        values (named, $2, $3, way, was.amount, was.currency, new.amount, new.currency, payhook.actor());
    end if;
    perform payhook.warn_if_unknown($1, $2);
end $$;
comment on function payhook.expect_order is
    'Registers an order, so that its absence or a wrong amount is listed. A repeat replaces the parts of the total that it gives.';
select payhook.offer('application', 'execute on function payhook.expect_order');

create or replace function payhook.cancel_order(
    provider text, account text, order_ref text, note text default null, direction text default null
) returns void
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
    insert into payhook.cancellations (provider, account, order_ref, direction, canceled_by, note)
    values (payhook.provider_name($1), $2, $3, coalesce(payhook.one_of($5, 'direction', '{payin, payout}'), 'either'), payhook.actor(), $4)
    on conflict do nothing;
    -- A repeat changes nothing, but what it says is kept.
    perform payhook.record('cancel', payhook.provider_name($1), $2, $3, null, 'it was canceled already', $4) where not found and $4 is not null
        and not exists (select from payhook.audit a where (a.order_ref, a.action, a.actor, a.note) = ($3, 'cancel', payhook.actor(), $4));
    perform payhook.warn_if_unknown($1, $2);
end $$;
comment on function payhook.cancel_order is
    'Says for good that an order is no longer wanted, so that money for it is a doubt. It stops nothing at the provider.';
select payhook.offer(level, 'execute on function payhook.cancel_order') from unnest('{application, operator}'::text[]) level;

-- The minute lets the last claimant's request reach the gateway. Registering again ends not_created, so of two callers
-- the second finds the registration changed.
create or replace function payhook.claim_resend(provider text, account text, order_ref text) returns boolean
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
    update payhook.expected_orders x set renewed_at = clock_timestamp(), claimed_at = clock_timestamp()
    from payhook.registration(payhook.provider_name($1), $2, $3, null) seen, payhook.open_problems n
    where (x.order_ref, x.provider, x.account, x.direction, x.renewed_at) = ($3, seen.provider, seen.account, seen.direction, seen.renewed_at)
        and (n.ref, n.reason, n.provider, n.account) = ($3, 'not_created', seen.provider, seen.account)
        and not exists (
            select from payhook.expected_orders last where last.order_ref = $3 and last.claimed_at >= n.since - interval '1 minute'
                and payhook.share_orders(last.provider, last.account, seen.provider, seen.account));
    return found;
end $$;
comment on function payhook.claim_resend is
    'True for one caller if the order is listed as not_created. It is then registered again, and may be sent once more.';
select payhook.offer('application', 'execute on function payhook.claim_resend');
