-- For each of the reasons $1: up to $3 rows after its $2 oldest, of those not newer than $4. A reason's stay together.
select * from (
    select provider, account, reason, order_ref, payment_id, event_id, detail, since, seen,
        count(*) over (partition by reason) as total, (sum(seen::bigint) over (partition by reason))::text as all_seen,
        row_number() over (partition by reason
            order by since, event_id, order_ref, payment_id, provider, account) as place
    from payhook.open_problems
    -- The last condition follows from the first, and spares the planner the deliveries.
    where reason = any ($1) and since <= coalesce($4::timestamptz, 'infinity')
        and (reason <> 'undelivered' or 'undelivered' = any ($1))
) n
where place > $2 and place - $2 <= $3
order by reason, place
