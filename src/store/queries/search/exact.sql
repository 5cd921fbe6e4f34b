-- The events whose order ref, payment id or refund id is one of $1, of the provider $2 and the account $3.
select id, matched, name from (
    select id, provider, account, 'order_ref' as matched, order_ref as name
    from payhook.events where order_ref = any ($1)
    union all
    select id, provider, account, 'payment_id', payment_id from payhook.events where payment_id = any ($1)
    union all
    select e.id, provider, account, 'refund_id', r.refund_id
    from payhook.refunds r join payhook.events e using (payment_id, provider, account)
    where r.refund_id = any ($1)
) hit
where provider = coalesce($2, provider) and account = coalesce($3, account)
