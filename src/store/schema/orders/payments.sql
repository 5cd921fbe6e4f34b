create or replace view payhook.payments as
select provider, account, payment_id, order_ref, direction, state, outcome, provider_status,
    provider_sub_status, method, error_code, error_message, amount, currency, refunded_amount,
    first_seen_at, updated_at
from payhook.stored_payments;

comment on view payhook.payments is 'One row per payment: one attempt, under the provider''s own id.';
comment on column payhook.payments.provider is 'The provider''s name in the configuration.';
comment on column payhook.payments.account is 'The account''s name in the configuration.';
comment on column payhook.payments.payment_id is 'The provider''s id for the payment.';
comment on column payhook.payments.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.payments.direction is 'payin or payout. NULL for a payment known only through its refund.';
comment on column payhook.payments.state is 'The current state, refunds and disputes included.';
comment on column payhook.payments.outcome is 'How the attempt itself went, leaving refunds and disputes aside.';
comment on column payhook.payments.provider_status is 'The status in the provider''s words.';
comment on column payhook.payments.provider_sub_status is 'The sub-status in the provider''s words.';
comment on column payhook.payments.method is 'The payment method, in the provider''s words.';
comment on column payhook.payments.error_code is 'The provider''s code for a failure.';
comment on column payhook.payments.error_message is 'The provider''s words for a failure.';
comment on column payhook.payments.amount is 'An exact decimal in units of currency. NULL if not known.';
comment on column payhook.payments.currency is 'In upper case; may be longer than three letters. NULL if not known.';
comment on column payhook.payments.refunded_amount is
    'The sum of the succeeded refunds in its currency. NULL after a whole refund of an unknown amount.';
comment on column payhook.payments.first_seen_at is 'When its first event was stored.';
comment on column payhook.payments.updated_at is 'When it last changed.';
select payhook.offer('reader', 'select on payhook.payments');
