create or replace function payhook.orders_named(order_ref text) returns setof payhook.stored_payments
language sql stable as $$
    -- It skips through the index from one account and direction to the next, and so reads no other attempt.
    with recursive users as (
        (select p.provider, p.account, p.direction from payhook.stored_payments p
         where p.order_ref = $1 order by 1, 2, 3 limit 1)
        union all
        select following.* from users u, lateral (
            select p.provider, p.account, p.direction from payhook.stored_payments p
            where p.order_ref = $1 and (p.provider, p.account, p.direction) > (u.provider, u.account, u.direction)
            order by 1, 2, 3 limit 1
        ) following
    )
    select best.* from users u, payhook.best_attempt(u.provider, u.account, $1, u.direction) best
    where (best.provider, best.account) = (u.provider, u.account)
$$;

comment on function payhook.orders_named is 'Internal: the best attempt of each order that has this ref.';
revoke execute on function payhook.orders_named from public;
