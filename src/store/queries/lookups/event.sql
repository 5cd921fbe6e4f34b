-- The event $1, but for its body. A refund's event names no order, so it takes its payment's.
select e.id, provider, account, coalesce(e.order_ref, p.order_ref) as order_ref, payment_id, e.provider_status,
    e.received_at, e.source, e.source_ip, e.voided_at, e.voided_by, e.void_note,
    array(select detail from payhook.needs_attention where event_id = $1 order by reason) as problems
from payhook.events e left join payhook.payments p using (payment_id, provider, account)
where e.id = $1
