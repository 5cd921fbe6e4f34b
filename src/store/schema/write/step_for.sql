-- This is the rule of what a change is. A new order ref or direction is one: without it a reader would miss an order.
--
--   insert           it has no row yet
--   change_order     a change that takes it out of its order
--   change_state     any other change
--   change_problems  no change, but its order's `cleared` may have one
--   change_words     only the provider's words differ
--   change_unseen    only its events, its books or its time differ
--   no_change        nothing differs
--
-- It is not written if it is:
--   left_out         one of its events is left out
--   stale            folded on less than its row now says
--   held             locked by another session, which may keep it so for long
create or replace function payhook.step_for(n payhook.payment_row) returns payhook.write_step
language plpgsql as $$
declare
    step payhook.write_step;
    may_be_held boolean;
begin
    select o.xmax <> 0, case
        when o.order_ref is not null and (o.order_ref, o.direction) is distinct from (n.order_ref, n.direction)
            then 'change_order'
        when (o.state, o.amount, o.currency, o.refunded_amount, o.kept_amount, o.order_ref, o.direction) is distinct from
            (n.state, n.amount::numeric, n.currency, n.refunded_amount::numeric, n.kept_amount::numeric, n.order_ref, n.direction)
            -- A refund can hide from the state that it is no longer paid.
            or (o.outcome = any ({{PAID_OUTCOMES}}) is true) <> (n.outcome = any ({{PAID_OUTCOMES}}) is true) then 'change_state'
        when n.has_new_refunds or (o.outcome, o.problems, o.conflicts, o.refunds_differ, o.asked_amount::text, o.asked_currency)
            is distinct from (n.outcome, n.problems::jsonb, n.conflicts, n.refunds_differ, n.asked_amount, n.asked_currency)
            or n.state in ('disputed', 'charged_back') and o.disputed_amount is distinct from n.disputed_amount::numeric then 'change_problems'
        when (o.provider_status, o.provider_sub_status, o.method, o.error_code, o.error_message, o.decline_code) is distinct from
            (n.provider_status, n.provider_sub_status, n.method, n.error_code, n.error_message, n.decline_code) then 'change_words'
        when n.has_news or (o.amount::text, o.disputed_amount, o.paid_at) is distinct from (n.amount, n.disputed_amount::numeric, n.paid_at)
            then 'change_unseen'
        else 'no_change'
    end into may_be_held, step
    from payhook.stored_payments o where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account);

    if may_be_held and step <> 'no_change' then
        perform from payhook.stored_payments o
        where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account)
        for no key update skip locked;
        return case when found then step else 'held' end;
    end if;
    return step;
end $$;
comment on function payhook.step_for is 'Internal: how a payment that has been folded anew differs from its row.';
