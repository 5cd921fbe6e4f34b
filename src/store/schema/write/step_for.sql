-- This is the rule of what a change is. A new order ref or direction is one: without it a reader would miss an order.
--
--   leave     a change that takes the payment out of its order
--   move      any other change
--   reassess  no change, but its order's `cleared` may have one
--   reword    only the provider's words differ
--   learn     only its ledger differs
--   keep      nothing differs
--   held      another session has its row locked, and may keep it so for long
create or replace function payhook.step_for(n payhook.payment_row) returns text
language plpgsql as $$
declare
    step text;
    may_be_held boolean;
begin
    select o.xmax <> 0, case
        when o.order_ref is not null and (o.order_ref, o.direction) is distinct from (n.order_ref, n.direction)
            then 'leave'
        when (o.state, o.amount, o.currency, o.refunded_amount, o.order_ref, o.direction) is distinct from
            (n.state, n.amount::numeric, n.currency, n.refunded_amount::numeric, n.order_ref, n.direction) then 'move'
        when (o.outcome, o.concerns, o.asked_amount::text, o.asked_currency)
            is distinct from (n.outcome, n.concerns::jsonb, n.asked_amount, n.asked_currency) then 'reassess'
        when (o.provider_status, o.provider_sub_status, o.method, o.error_code, o.error_message) is distinct from
            (n.provider_status, n.provider_sub_status, n.method, n.error_code, n.error_message) then 'reword'
        -- As text, because 5.0 and 5.00 are one number but two ledgers.
        when (o.ledger, o.amount::text) is distinct from (n.ledger, n.amount) then 'learn'
        else 'keep'
    end into may_be_held, step
    from payhook.stored_payments o where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account);

    if may_be_held and step <> 'keep' then
        perform from payhook.stored_payments o
        where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account)
        for no key update skip locked;
        return case when found then step else 'held' end;
    end if;
    return step;
end $$;

comment on function payhook.step_for is 'Internal: how a payment that has been folded anew differs from its row.';
revoke execute on function payhook.step_for from public;
