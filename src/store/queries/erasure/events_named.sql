-- A REF on the command line is an order ref or, where no order has it, a payment id.
with matching as (
    select * from payhook.stored_payments p
    where $1 in (p.order_ref, p.payment_id) and p.provider = coalesce($2, p.provider) and p.account = coalesce($3, p.account)
)
select e.id from matching p join payhook.stored_events e using (payment_id, provider, account)
where p.order_ref = $1 or not exists (select from matching where order_ref = $1)
union
select e.id from payhook.stored_events e
where e.order_ref = $1 and e.provider = coalesce($2, e.provider) and e.account = coalesce($3, e.account)
