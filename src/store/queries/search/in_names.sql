-- The events with ids from $4 up to $5 whose order ref, payment id or refund ids match the pattern $1.
select id, case when order_ref ~ $1 then 'order_ref' when payment_id ~ $1 then 'payment_id' else 'refund_id' end,
    case when order_ref ~ $1 then order_ref when payment_id ~ $1 then payment_id else (
        select min(r.refund_id) from payhook.refunds r
        where (r.payment_id, r.provider, r.account) = (e.payment_id, e.provider, e.account) and r.refund_id ~ $1
    ) end
from payhook.events e
where id >= $4 and id < $5 and provider = coalesce($2, provider) and account = coalesce($3, account)
    and (order_ref ~ $1 or payment_id ~ $1 or exists (
        select from payhook.refunds r
        where (r.payment_id, r.provider, r.account) = (e.payment_id, e.provider, e.account) and r.refund_id ~ $1
    ))
