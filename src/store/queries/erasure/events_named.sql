-- A REF on the command line is an order ref or, where no order has it, a payment id.
with matching as (
    select * from payhook.stored_payments p
    where $1 in (p.order_ref, p.payment_id) and p.provider = coalesce($2, p.provider) and p.account = coalesce($3, p.account)
)
select e.id, provider, account, payment_id, p.order_ref from matching p join payhook.stored_events e using (payment_id, provider, account)
where p.order_ref = $1 or not exists (select from matching where order_ref = $1)
union
-- An event may name this order while its payment belongs to another. It then leads to no other event.
select e.id, provider, account, case when coalesce(p.order_ref, $1) = $1 then payment_id end, $1
from payhook.stored_events e left join payhook.stored_payments p using (payment_id, provider, account)
where e.order_ref = $1 and provider = coalesce($2, provider) and account = coalesce($3, account)
