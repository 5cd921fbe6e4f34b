-- It cannot call best_attempt, because a view's functions run with the rights of whoever reads it.
create or replace view payhook.changes as
select c.position, lpad(c.position::text, 19, '0') as cursor, c.provider, c.account, c.payment_id,
    c.order_ref, c.direction, c.from_state, c.to_state, c.amount, c.currency, c.refunded_amount,
    c.version, c.changed_at, best.state as order_state,
    case when c.order_ref is not null then coalesce(best.cleared, false) end as cleared
from payhook.stored_changes c left join lateral (
    select a.state, a.cleared
    from (
        select c.provider, c.account
        union all
        select s.peer_provider, s.peer_account from payhook.shop_peers s
        where (s.provider, s.account) = (c.provider, c.account)
    ) own, lateral (
        select a.state, a.cleared, a.payment_id from payhook.attempts a
        where (a.order_ref, a.provider, a.account, a.direction) = (c.order_ref, own.provider, own.account, c.direction)
        order by payhook.attempt_rank(a.state) desc, a.payment_id desc limit 1
    ) a
    order by payhook.attempt_rank(a.state) desc, a.payment_id desc, own.provider desc, own.account desc limit 1
) best on true;

comment on view payhook.changes is 'Internal: the feed. Read it through changes_after.';
comment on column payhook.changes.provider is 'The provider''s name in the configuration.';
comment on column payhook.changes.account is 'The account''s name in the configuration.';
comment on column payhook.changes.position is 'The change''s place in the feed.';
comment on column payhook.changes.cursor is 'Pass the last one seen to changes_after.';
comment on column payhook.changes.payment_id is 'The provider''s id for the payment.';
comment on column payhook.changes.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.changes.direction is 'payin or payout. NULL for a payment known only through its refund.';
comment on column payhook.changes.from_state is 'The payment''s state before. NULL for its first change.';
comment on column payhook.changes.to_state is 'The payment''s state after the change.';
comment on column payhook.changes.amount is 'An exact decimal in units of currency. NULL if not known.';
comment on column payhook.changes.currency is 'In upper case; may be longer than three letters. NULL if not known.';
comment on column payhook.changes.refunded_amount is
    'The sum of the succeeded refunds in its currency. NULL after a whole refund of an unknown amount.';
comment on column payhook.changes.version is 'Counts a payment''s changes from 1.';
comment on column payhook.changes.changed_at is 'When the change was written.';
comment on column payhook.changes.order_state is 'The order''s state at the time of reading: the one to act on.';
comment on column payhook.changes.cleared is
    'Whether the order is cleared at the time of reading. NULL for a payment with no order ref.';
