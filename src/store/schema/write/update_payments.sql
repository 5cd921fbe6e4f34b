-- Rewrites the payments that have a row, and returns their changes. A new order ref or direction
-- is a change too: without it a reader would miss an order.
create or replace function payhook.update_payments(payments payhook.new_payment[]) returns payhook.stored_changes[]
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
declare
    changes payhook.stored_changes[];
begin
    with compared as (
        select n.*, o.state as from_state,
            (o.state::text, o.amount, o.currency, o.refunded_amount, o.order_ref, o.direction) is distinct from
            (n.state, n.amount::numeric, n.currency, n.refunded_amount::numeric, n.order_ref, n.direction) as moved,
            (o.outcome::text, o.provider_status, o.provider_sub_status, o.method, o.error_code, o.error_message, o.concerns)
            is distinct from
            (n.outcome, n.provider_status, n.provider_sub_status, n.method, n.error_code, n.error_message, n.concerns::jsonb)
            as reworded,
            -- As text, because 5.0 and 5.00 are one number but two ledgers.
            (o.ledger, o.amount::text, o.asked_amount::text, o.asked_currency) is distinct from
            (n.ledger, n.amount, n.asked_amount, n.asked_currency) as learned
        from unnest(payments) n join payhook.stored_payments o using (payment_id, provider, account)
        where not n.is_new
    ), written as (
        update payhook.stored_payments p set
            updated_at = case when n.moved or n.reworded then clock_timestamp() else p.updated_at end,
            state_since = case when p.state::text = n.state then p.state_since else clock_timestamp() end,
            revision = p.revision + 1, version = p.version + n.moved::integer,
            state = n.state::payhook.order_state, outcome = n.outcome::payhook.order_state,
            order_ref = n.order_ref, direction = n.direction, amount = n.amount::numeric, currency = n.currency,
            refunded_amount = n.refunded_amount::numeric, asked_amount = n.asked_amount::numeric,
            asked_currency = n.asked_currency, concerns = n.concerns::jsonb, provider_status = n.provider_status,
            provider_sub_status = n.provider_sub_status, method = n.method, error_code = n.error_code,
            error_message = n.error_message, ledger = n.ledger
        from compared n
        where (p.payment_id, p.provider, p.account) = (n.payment_id, n.provider, n.account)
            and (n.moved or n.reworded or n.learned)
        returning n.moved, (0, null, p.version, n.from_state, p.state, p.provider, p.account, p.payment_id,
            p.order_ref, p.direction, p.amount, p.currency, p.refunded_amount)::payhook.stored_changes as change
    )
    select array_agg(change) into changes from written where moved;
    return changes;
end $$;

comment on function payhook.update_payments is
    'Internal: rewrites a batch''s known payments, and returns their changes.';
revoke execute on function payhook.update_payments from public;
