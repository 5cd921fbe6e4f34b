-- It looks at 20 attempts at most, and calls no ref plain that has more.
create or replace function payhook.is_plain(order_ref text) returns setof boolean
language sql stable as $$
    select count(*) < 20 and count(needed) = 0
        and count(*) filter (where payhook.is_paid(p.outcome)) < 2 and not exists (
        select from payhook.expected_orders x
        where x.order_ref = $1 and x.expected_at < now() - interval '24 hours'
            and not payhook.has_events(x.provider, x.account, x.order_ref) offset 0
    )
    from (select * from payhook.stored_payments p where p.order_ref = $1 limit 20) p
        left join payhook.may_have_doubt(
            p.provider, p.account, p.payment_id, p.order_ref, p.outcome, p.concerns::text
        ) needed on true
$$;

comment on function payhook.is_plain is
    'Internal: whether the orders of a ref surely have no doubt and no row in order_problems.';
revoke execute on function payhook.is_plain from public;
