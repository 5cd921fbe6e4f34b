-- Which attempt stands for an order: the one of the highest rank, and then the largest id, provider and account.

-- An attempt that may still move money outranks one that is over.
-- The index payments_by_rank stores these numbers, so a change here needs that index built anew.
create or replace function payhook.attempt_rank(state payhook.order_state) returns integer
language sql immutable parallel safe as $$
    select array_position('{expired, canceled, failed, refunded, unknown, pending, processing, authorized,
        charged_back, disputed, refund_pending, partially_refunded, partially_paid, succeeded,
        overpaid}'::payhook.order_state[], state)
$$;
comment on function payhook.attempt_rank is 'Internal: the attempt with the highest rank stands for its order.';

create or replace function payhook.ranked_attempts(
    provider text, account text, order_ref text, direction text, most integer
) returns setof payhook.stored_payments
language sql stable as $$
    select p.* from payhook.order_accounts($1, $2) own, lateral (
        select * from payhook.stored_payments p
        where (p.order_ref, p.provider, p.account, p.direction) = ($3, own.provider, own.account, $4)
        order by payhook.attempt_rank(p.state) desc, p.payment_id desc limit $5
    ) p
    order by payhook.attempt_rank(p.state) desc, p.payment_id desc, p.provider desc, p.account desc limit $5
$$;
comment on function payhook.ranked_attempts is 'Internal: some of an order''s attempts across its shop, best first.';

create or replace function payhook.best_attempt(provider text, account text, order_ref text, direction text)
returns setof payhook.stored_payments
language sql stable as $$
    select * from payhook.ranked_attempts($1, $2, $3, $4, 1)
$$;
comment on function payhook.best_attempt is 'Internal: the attempt that stands for an order.';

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

-- The same for all orders at once, in a form that the planner can join and filter in any order.
create or replace view payhook.best_payments as
select p as payment, p.provider, p.account, p.order_ref, p.direction, p.payment_id, p.state, p.amount, p.currency,
    p.refunded_amount, greatest(p.updated_at, p.order_updated_at) as updated_at
from payhook.stored_payments p
where p.order_ref is not null and not exists (
    select from payhook.stored_payments a
    where (a.order_ref, a.provider, a.account, a.direction) = (p.order_ref, p.provider, p.account, p.direction)
        and (payhook.attempt_rank(a.state), a.payment_id) > (payhook.attempt_rank(p.state), p.payment_id)
) and not exists (
    select from payhook.shop_peers s, payhook.stored_payments a
    where (s.provider, s.account) = (p.provider, p.account)
        and (a.order_ref, a.provider, a.account, a.direction) = (p.order_ref, s.peer_provider, s.peer_account, p.direction)
        and (payhook.attempt_rank(a.state), a.payment_id) >= (payhook.attempt_rank(p.state), p.payment_id)
        and (payhook.attempt_rank(a.state), a.payment_id, a.provider, a.account)
            > (payhook.attempt_rank(p.state), p.payment_id, p.provider, p.account)
);
comment on view payhook.best_payments is 'Internal: the best attempt of each order.';
comment on column payhook.best_payments.payment is 'Its whole row.';
