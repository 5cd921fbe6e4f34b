-- What the merchant has said of an order, through any account of its shop.

create or replace function payhook.registration(provider text, account text, order_ref text)
returns setof payhook.expected_orders
language sql stable as $$
    select * from payhook.expected_orders x
    where x.order_ref = $3 and ((x.provider, x.account) = ($1, $2) or (x.provider, x.account) in (select * from payhook.peers_of($1, $2)))
    -- As a row, which no index is in the order of. The one on renewed_at would be read from end to end.
    order by row(x.renewed_at, x.provider, x.account) desc limit 1
$$;
comment on function payhook.registration is 'Internal: an order''s latest registration.';

create or replace function payhook.cancellation(provider text, account text, order_ref text, direction text)
returns setof payhook.cancellations
language sql stable as $$
    select * from payhook.cancellations c
    where c.order_ref = $3 and coalesce(c.direction = $4, true)
        and ((c.provider, c.account) = ($1, $2) or (c.provider, c.account) in (select * from payhook.peers_of($1, $2)))
    order by c.canceled_at limit 1
$$;
comment on function payhook.cancellation is 'Internal: an order''s first cancellation. A NULL direction means either.';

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
comment on function payhook.has_events is 'Internal: whether any event that counts names an order.';

create or replace function payhook.is_awaited(provider text, account text, order_ref text) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 1 as $$
begin
    return not payhook.has_events($1, $2, $3) and exists (
        select from payhook.registration($1, $2, $3) x
        where (x.provider, x.account) = ($1, $2) and not exists (select from payhook.cancellation($1, $2, $3, null))
    );
end $$;
comment on function payhook.is_awaited is
    'Internal: whether an order was last registered through this account, has no event, and is not canceled.';
