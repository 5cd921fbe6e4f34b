-- A view, so that it cannot lag behind its payments or its shop, and writers need no lock on an order.
-- It has no GROUP BY or DISTINCT, so a join from another table still goes by index.
create or replace view payhook.orders as
select p.provider, p.account, p.order_ref, p.direction, p.state, p.amount, p.currency,
    p.refunded_amount, p.payment_id,
    (select count(*)::integer from payhook.stored_payments a
     where (a.order_ref, a.direction) = (p.order_ref, p.direction)
        and ((a.provider, a.account) = (p.provider, p.account) or (a.provider, a.account) in (
            select s.peer_provider, s.peer_account from payhook.shop_peers s
            where (s.provider, s.account) = (p.provider, p.account)))
    ) as attempts,
    p.updated_at,
    (select a.shop from payhook.stored_accounts a where (a.provider, a.account) = (p.provider, p.account)) as shop,
    p.cleared
from payhook.attempts p
where p.order_ref is not null and not exists (
    select from payhook.stored_payments a
    where (a.order_ref, a.provider, a.account, a.direction) = (p.order_ref, p.provider, p.account, p.direction)
        and (payhook.attempt_rank(a.state), a.payment_id) > (payhook.attempt_rank(p.state), p.payment_id)
) and not exists (
    select from payhook.shop_peers s, payhook.stored_payments a
    where (s.provider, s.account) = (p.provider, p.account)
        and (a.order_ref, a.provider, a.account, a.direction)
            = (p.order_ref, s.peer_provider, s.peer_account, p.direction)
        and (payhook.attempt_rank(a.state), a.payment_id) >= (payhook.attempt_rank(p.state), p.payment_id)
        and (payhook.attempt_rank(a.state), a.payment_id, a.provider, a.account)
            > (payhook.attempt_rank(p.state), p.payment_id, p.provider, p.account)
);

comment on view payhook.orders is
    'One row per order: the best of the attempts that share direction, order ref, and shop or else account.';
comment on column payhook.orders.provider is 'The provider''s name in the configuration.';
comment on column payhook.orders.account is 'The account''s name in the configuration.';
comment on column payhook.orders.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.orders.direction is 'payin or payout. NULL for a payment known only through its refund.';
comment on column payhook.orders.state is 'The current state, refunds and disputes included.';
comment on column payhook.orders.amount is 'An exact decimal in units of currency. NULL if not known.';
comment on column payhook.orders.currency is 'In upper case; may be longer than three letters. NULL if not known.';
comment on column payhook.orders.refunded_amount is
    'The sum of the succeeded refunds in its currency. NULL after a whole refund of an unknown amount.';
comment on column payhook.orders.payment_id is 'The attempt whose state and amounts are shown.';
comment on column payhook.orders.attempts is 'How many payments the order has.';
comment on column payhook.orders.updated_at is 'When it last changed.';
comment on column payhook.orders.shop is 'The shop of the order''s accounts. NULL if they have none.';
comment on column payhook.orders.cleared is
    'Whether it can be treated as paid in full: the one flag to ship on. Never NULL.';
select payhook.offer('reader', 'select on payhook.orders');
