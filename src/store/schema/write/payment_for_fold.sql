-- The names are those of Columns in write/ledgers.rs. Amounts are text, so that they keep their digits.
create or replace function payhook.payment_for_fold(p payhook.stored_payments) returns text
language plpgsql stable as $$
begin
    return json_build_object(
        'revision', p.revision, 'ledger', p.ledger, 'outcome', p.outcome, 'order_ref', p.order_ref,
        'direction', p.direction, 'amount', p.amount::text, 'currency', p.currency,
        'asked_amount', p.asked_amount::text, 'asked_currency', p.asked_currency,
        'provider_status', p.provider_status, 'provider_sub_status', p.provider_sub_status, 'method', p.method,
        'error_code', p.error_code, 'error_message', p.error_message
    );
end $$;

comment on function payhook.payment_for_fold is 'Internal: what the fold needs of a payment''s row, as JSON.';
revoke execute on function payhook.payment_for_fold from public;
