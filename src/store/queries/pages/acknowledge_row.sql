-- payhook.acknowledge hides every row of a reason and a ref. This hides the one row that a person pointed at.
select count(payhook.hide(n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id, n.evidence, $8,
    seen.events, seen.registered_at, seen.is_for_payment_alone))
from payhook.open_problems n, payhook.seen_so_far(n.provider, n.account, n.order_ref, n.payment_id) seen
where n.provider = $1 and n.account = $2 and n.reason = $3
    and (n.order_ref = $4 or $4 is null and n.order_ref is null)
    and n.payment_id is not distinct from $5 and n.event_id is not distinct from $6
    and encode(sha256(convert_to(n.detail, 'UTF8')), 'hex') = $7
