-- Up to $4 payments, among which are all that can have the state $1, and be not cleared if $2, and paid if $3.
-- A succeeded order that is not cleared is watched or queued. While every order awaits its review, there is a NULL.
select payment_id from payhook.stored_payments
where state <> 'succeeded' and ($1::text is null or state = $1::payhook.order_state)
    and (not $3 or state in ('overpaid', 'partially_paid'))
union all
select p.payment_id from (
    select order_ref from payhook.watched_orders where cardinality(exceptions) > 0
    union all
    select order_ref from payhook.review_queue
) doubted left join lateral (
    select payment_id from payhook.stored_payments p
    where p.order_ref = doubted.order_ref and p.state = 'succeeded' offset 0
) p on true
where $2 and coalesce($1, 'succeeded') = 'succeeded' and (p.payment_id is not null or doubted.order_ref is null)
limit $4
