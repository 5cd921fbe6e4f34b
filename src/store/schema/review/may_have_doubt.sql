-- The writer asks this of every payment, so it is a few probes and errs towards yes. It returns a row for yes: only
-- a set-returning function with subqueries is inlined. OFFSET 0 keeps each a probe, whatever the statistics say.
-- A subquery that names no argument runs once a batch, and spares the probes of a feature that is not in use.
create or replace function payhook.may_have_doubt(
    provider text, account text, payment_id text, order_ref text, outcome payhook.order_state, concerns text
) returns setof boolean
language sql stable as $$
    select true
    where $6::jsonb ?| '{amount_mismatch, conflicting_statuses}'
        -- A listed event that names only the payment.
        or exists (select from payhook.stored_events where (unreadable is not null or unclear) and order_ref is null)
        and exists (
            select from payhook.stored_events e
            where (e.unreadable is not null or e.unclear) and e.order_ref is null and e.payment_id = $3 offset 0
        )
        or payhook.is_paid($5) and (
            -- A listed event that names the order.
            exists (
                select from payhook.stored_events e
                where (e.unreadable is not null or e.unclear) and e.order_ref = $4 offset 0
            )
            -- A registration of the ref, through any account, that the amount does not meet.
            or exists (select from payhook.expected_orders) and exists (
                select from payhook.expected_orders x
                where x.order_ref = $4 and (
                    select payhook.amount_differs(p, x) from payhook.stored_payments p
                    where (p.payment_id, p.provider, p.account) = ($3, $1, $2)
                ) offset 0
            )
            -- No registration, where one is required.
            or exists (select from payhook.stored_accounts where expect_all_orders) and exists (
                select from payhook.stored_accounts a
                where (a.provider, a.account) = ($1, $2) and a.expect_all_orders and not exists (
                    select from payhook.expected_orders x
                    where (x.order_ref, x.provider, x.account) = ($4, $1, $2) offset 0
                ) offset 0
            )
        )
$$;

comment on function payhook.may_have_doubt is
    'Internal: whether a payment, taken by itself, may give its order a doubt.';
revoke execute on function payhook.may_have_doubt from public;
