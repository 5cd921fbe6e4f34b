-- Everything about the order ref $1, or the payment id $1 if no order has that ref, as one JSON document.
-- Amounts are strings, so that no reader takes them for floats.
with named as (
    select * from payhook.payments_named($1, $2, $3)
)
select json_build_object(
    'ref', $1,
    'orders', array(
        select json_build_object('provider', provider, 'account', account, 'order_ref', order_ref, 'direction', direction,
            'state', state, 'amount', amount::text, 'currency', currency, 'refunded_amount', refunded_amount::text,
            'payment_id', payment_id, 'attempts', attempts, 'updated_at', updated_at)
        from payhook.orders
        where order_ref = $1 and (payment_id, provider, account) in (select payment_id, provider, account from named)
        order by provider, account, direction),
    'payments', array(
        select to_jsonb(p) || jsonb_build_object('amount', amount::text, 'refunded_amount', refunded_amount::text)
        from named p order by first_seen_at, payment_id),
    'refunds', array(
        select to_jsonb(r) || jsonb_build_object('amount', r.amount::text)
        from named join payhook.refunds r using (payment_id, provider, account) order by r.payment_id, r.refund_id),
    'events', array(
        select json_build_object('id', id, 'provider', provider, 'account', account, 'payment_id', payment_id,
            'provider_status', provider_status, 'received_at', received_at, 'source', source)
        from payhook.stored_events where id = any (array(select payhook.events_named($1, $2, $3)))
        order by received_at, id limit 1000),
    'expected', array(
        select to_jsonb(x) || jsonb_build_object('amount', amount::text) from payhook.expected_orders x
        where order_ref = $1 and provider = coalesce($2, provider) and account = coalesce($3, account)),
    'needs_attention', array(
        select to_jsonb(n) from (
            select * from payhook.needs_attention where order_ref = $1
            union
            select n.* from named, lateral (
                select * from payhook.needs_attention where payment_id = named.payment_id and order_ref is distinct from $1 offset 0
            ) n
            where named.order_ref is distinct from $1
        ) n
        where provider = coalesce($2, provider) and account = coalesce($3, account) order by since)
)::text
