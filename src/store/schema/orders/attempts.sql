-- The last review's verdict is used unless something has happened to the order since. Then it is worked out afresh,
-- so the answer never lags. OFFSET 0 keeps each look-up a probe, where the planner might hash the whole table.
create or replace view payhook.attempts as
select p.provider, p.account, p.order_ref, p.direction, p.payment_id, p.state, p.amount, p.currency, p.refunded_amount,
    greatest(p.updated_at, p.order_updated_at) as updated_at,
    case
        when not payhook.is_paid(p.state) then false
        when exists (select from payhook.review_queue q where q.order_ref = p.order_ref offset 0)
            or exists (select from payhook.review_queue q where q.order_ref is null)
            then payhook.has_no_open_doubt(p.provider, p.account, p.order_ref, p.direction)
        else (p.state = 'succeeded') <> exists (
            select from payhook.watched_orders w
            where w.order_ref = p.order_ref and concat_ws('|', p.provider, p.account, p.direction) = any (w.exceptions)
            offset 0
        )
    end as cleared
from payhook.stored_payments p;

comment on view payhook.attempts is
    'Internal: each payment, and whether its order is cleared if this is its best attempt.';
comment on column payhook.attempts.provider is 'The provider''s name in the configuration.';
comment on column payhook.attempts.account is 'The account''s name in the configuration.';
comment on column payhook.attempts.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.attempts.direction is 'payin or payout.';
comment on column payhook.attempts.payment_id is 'The provider''s id for the payment.';
comment on column payhook.attempts.state is 'As in payments.';
comment on column payhook.attempts.amount is 'As in payments.';
comment on column payhook.attempts.currency is 'As in payments.';
comment on column payhook.attempts.refunded_amount is 'As in payments.';
comment on column payhook.attempts.updated_at is 'For an order''s best attempt, when any of them last changed.';
comment on column payhook.attempts.cleared is 'Has a meaning only for an order''s best attempt.';
