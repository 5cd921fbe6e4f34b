-- The 200 payments after the one with the id $1, provider $2 and account $3. They are also looked for among the
-- events, so that a payment whose row was deleted comes back.
with stored as (
    select payment_id, provider, account from payhook.stored_payments
    where (payment_id, provider, account) > ($1, $2, $3) order by 1, 2, 3 limit 200
)
select provider, account, payment_id from (
    table stored
    union
    (select distinct payment_id, provider, account from payhook.stored_events
     where payment_id >= $1 and (payment_id, provider, account) > ($1, $2, $3) and facts is not null
         and payment_id <= (
             select coalesce(max(payment_id), $1) from (
                 select distinct payment_id from payhook.stored_events where payment_id > $1 and facts is not null
                 order by 1 limit 200
             ) page))
) known
order by payment_id, provider, account limit 200
