-- Up to $4 payments, among which are all that can have the state $1, and be not cleared if $2, and one of the states $3.
-- A succeeded order that is not cleared is withheld or queued. While every order awaits its review, there is a NULL.
select payment_id from payhook.stored_payments
where state <> 'succeeded' and ($1::text is null or state = $1::payhook.order_state)
    and ($3::text[] is null or state = any ($3::text[]::payhook.order_state[]))
union all
select p.payment_id from (
    select subject from payhook.reviews where is_withheld
    union all
    select subject from payhook.review_causes
    union all
    select null from payhook.review_sweeps
) doubted left join lateral (
    select payment_id from payhook.stored_payments p where p.order_ref = doubted.subject and p.state = 'succeeded' limit $4
) p on true
where $2 and coalesce($1, 'succeeded') = 'succeeded' and (p.payment_id is not null or doubted.subject is null)
limit $4
