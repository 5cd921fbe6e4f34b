-- $1 has the start of each day and the end of the last, so that PostgreSQL needs no time zone. $2 and $3 are its ends.
-- The other arguments are the rest of a Scope, and NULL leaves each out.
with m as not materialized (
    select *, width_bucket(occurred_at, $1) - 1 as day from payhook.booked
    where occurred_at >= $2 and occurred_at < $3 and ($4 is null or recorded_at <= $4) and ($7 is null or recorded_at > $7)
        and ($5 is null or provider = $5) and ($6 is null or account = $6) and ($8 is null or coalesce(currency, '') = any ($8))
        and ($9 is null or kind = $9) and ($10 is null or direction = $10)
), without_amounts as (
    -- The payments whose events gave no amount. It may have come to be known in another period, or from the order's total.
    select p.*, counted > 0 and priced = 0 as is_left_out, priced <> 0 as is_at_total, recorded_at
    from (select distinct payment_id, provider, account from m where kind like '%left_out' or is_at_total) p, lateral (
        select sum(amount) filter (where kind = 'left_out') as counted, max(recorded_at) as recorded_at,
            coalesce(sum(amount) filter (where is_at_total and kind = 'payment'), 0) as priced
        from payhook.booked s
        where (s.payment_id, s.provider, s.account) = (p.payment_id, p.provider, p.account) and (kind = 'left_out' or is_at_total)
            and ($4 is null or s.recorded_at <= $4)
    ) whole
)
