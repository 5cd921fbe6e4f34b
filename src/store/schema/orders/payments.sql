create or replace view payhook.payments as
select provider, account, payment_id, order_ref, direction, state, outcome, provider_status,
    provider_sub_status, method, error_code, error_message, amount, currency, refunded_amount,
    first_seen_at, updated_at
from payhook.stored_payments;

comment on view payhook.payments is 'One row per payment: one attempt, under the provider''s own id.';
select payhook.offer('reader', 'select on payhook.payments');
