-- For each of the reasons $1: up to $3 rows after its $2 oldest, each with the last acknowledgement of that order and reason.
-- No more than $4 of a reason's stored rows are counted.
select n.*, a.acknowledged_by, a.acknowledged_at, a.note from (
    select provider, account, reason, order_ref, payment_id, event_id, detail, since, direction, seen,
        count(*) over of_reason as total, (sum(seen::bigint) over of_reason)::text as all_seen,
        (count(*) filter (where is_stored) over of_reason = $4) is true as has_more,
        row_number() over (of_reason order by since, place, seen) as number
    from (
        select n.* from unnest($1) wanted, lateral (
            select * from payhook.open_problems where is_stored and reason = wanted order by since, place limit $4) n
        union all
        -- The last condition follows from the one before, and spares the planner the deliveries.
        select * from payhook.open_problems where not is_stored and reason = any ($1) and (reason <> 'undelivered' or 'undelivered' = any ($1))
    ) n window of_reason as (partition by reason)
) n left join lateral (
    select * from payhook.acknowledgements a
    where a.order_ref = n.order_ref and a.reason = n.reason and a.withdrawn_at is null and payhook.share_orders(a.provider, a.account, n.provider, n.account)
    order by a.id desc limit 1
) a on true
where number > $2 and number - $2 <= $3
order by n.reason, number
