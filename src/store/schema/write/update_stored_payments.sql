-- This is the rule of what a change is. A new order ref or direction is one: without it a reader would miss an order.
-- The order that the payment leaves changes too, so it gets a row of its own.
create or replace function payhook.update_stored_payments(
    payments payhook.new_payment[], revisions bigint[],
    out current integer, out changes payhook.stored_changes[], out touched payhook.touched_payment[]
)
language plpgsql as $$
begin
    with compared as (
        select n.provider, n.account, n.payment_id, n.order_ref, n.direction, n.currency, n.asked_currency,
            n.provider_status, n.provider_sub_status, n.method, n.error_code, n.error_message, n.ledger,
            typed.*, o.state as from_state, o.order_ref as from_ref, o.direction as from_direction,
            o.order_ref is not null and (o.order_ref, o.direction) is distinct from (n.order_ref, n.direction) as leaves,
            (o.state, o.amount, o.currency, o.refunded_amount, o.order_ref, o.direction) is distinct from
            (typed.state, typed.amount, n.currency, typed.refunded_amount, n.order_ref, n.direction) as moved,
            (o.outcome, o.concerns, o.asked_amount, o.asked_currency) is distinct from
            (typed.outcome, typed.concerns, typed.asked_amount, n.asked_currency) as may_clear,
            (o.outcome, o.concerns, o.provider_status, o.provider_sub_status, o.method, o.error_code, o.error_message)
            is distinct from
            (typed.outcome, typed.concerns, n.provider_status, n.provider_sub_status, n.method, n.error_code, n.error_message)
            as reworded,
            -- As text, because 5.0 and 5.00 are one number but two ledgers.
            (o.ledger, o.amount::text, o.asked_amount::text) is distinct from (n.ledger, n.amount, n.asked_amount) as learned
        from unnest(payments) with ordinality n, lateral (
            select n.state::payhook.order_state, n.outcome::payhook.order_state, n.amount::numeric,
                n.refunded_amount::numeric, n.asked_amount::numeric, n.concerns::jsonb offset 0
        ) typed, payhook.stored_payments o
        where not n.is_new and (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account)
            and o.revision = revisions[n.ordinality]
    ), written as (
        update payhook.stored_payments p set
            updated_at = case when n.moved or n.reworded then clock_timestamp() else p.updated_at end,
            state_since = case when p.state = n.state then p.state_since else clock_timestamp() end,
            revision = p.revision + 1,
            version = p.version + n.leaves::integer + (n.moved and (n.order_ref is not null or not n.leaves))::integer,
            state = n.state, outcome = n.outcome, order_ref = n.order_ref, direction = n.direction, amount = n.amount,
            currency = n.currency, refunded_amount = n.refunded_amount, asked_amount = n.asked_amount,
            asked_currency = n.asked_currency, concerns = n.concerns, provider_status = n.provider_status,
            provider_sub_status = n.provider_sub_status, method = n.method, error_code = n.error_code,
            error_message = n.error_message, ledger = n.ledger
        from compared n
        where (p.payment_id, p.provider, p.account) = (n.payment_id, n.provider, n.account)
            and (n.moved or n.reworded or n.learned or n.may_clear)
        returning p.version, n.moved, n.leaves, n.from_state, n.from_ref, n.from_direction, p.state, p.provider, p.account,
            p.payment_id, p.order_ref, p.direction, p.amount, p.currency, p.refunded_amount
    )
    select count(*), array(
            select (0, null, version - (order_ref is not null)::integer, from_state, state, provider, account, payment_id,
                from_ref, from_direction, amount, currency, refunded_amount)::payhook.stored_changes
            from written where leaves
            union all
            select (0, null, version, from_state, state, provider, account, payment_id,
                order_ref, direction, amount, currency, refunded_amount)::payhook.stored_changes
            from written where moved and (order_ref is not null or not leaves)
        ),
        array_agg((provider, account, payment_id, order_ref, direction, outcome, concerns,
            case when moved then 'told' when may_clear then 'untold' else 'harmless' end)::payhook.touched_payment)
        || array_agg((provider, account, payment_id, from_ref, from_direction, null, null, 'told')::payhook.touched_payment)
            filter (where leaves)
    into current, changes, touched from compared;
end $$;

comment on function payhook.update_stored_payments is
    'Internal: rewrites those of a batch''s payments that have a row and are still at their revision.';
revoke execute on function payhook.update_stored_payments from public;
