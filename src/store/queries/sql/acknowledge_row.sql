-- payhook.acknowledge hides every row of a reason and a ref. This hides the one row that a person pointed at.
select count(payhook.hide(n.problem, payhook.seen_so_far(n.problem), $8)) from payhook.open_problems n
where n.provider = $1 and n.account = $2 and n.reason = $3
    and (n.order_ref = $4 or $4 is null and n.order_ref is null)
    and n.payment_id is not distinct from $5 and n.event_id is not distinct from $6
    and encode(sha256(convert_to(n.detail, 'UTF8')), 'hex') = $7
