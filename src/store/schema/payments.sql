-- The right on error_message is checked for whoever has called, so that it also holds inside payhook's own functions.
create or replace view payhook.payments as
select provider, account, payment_id, order_ref, direction, state, outcome, provider_status, provider_sub_status, method, error_code,
    case when (select has_column_privilege({{CALLER}}, 'payhook.stored_payments'::regclass, 'error_message', 'select')) then error_message end
        as error_message,
    amount, currency, refunded_amount, first_seen_at, updated_at, disputed_amount, paid_at, decline_code
from payhook.stored_payments;
comment on view payhook.payments is 'One row per payment: one attempt, under the provider''s own id.';
select payhook.offer('reader', 'select on payhook.payments');
select payhook.offer(level, 'select (error_message) on payhook.stored_payments') from unnest('{application, operator}'::text[]) level;

-- The fold in src/domain/payment.rs has worked out what each one keeps.
create or replace view payhook.attempts as
select provider, account, payment_id, order_ref, direction, state, outcome, amount, currency, refunded_amount,
    case when state = outcome then amount else kept_amount end as kept_amount, disputed_amount, asked_amount, asked_currency,
    first_seen_at, updated_at, state_since, paid_at, problems, conflicts, refunds_differ, is_paid,
    is_paid and state <> 'refunded' and (state not in ('disputed', 'charged_back') or (kept_amount > 0) is true) as holds_money,
    expect_all_orders, amount_tolerance, has_amounts, stuck_after, lists_abandoned
from payhook.stored_payments left join payhook.stored_accounts using (provider, account),
    lateral (select (outcome = any ({{PAID_OUTCOMES}})) is true) paid (is_paid);
comment on view payhook.attempts is 'Internal: the payments as the rule sees them, with their accounts'' settings.';
comment on column payhook.attempts.is_paid is 'Its outcome says that money was paid, in any amount.';
