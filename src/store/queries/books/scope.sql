-- $1 has the start of each day and the end of the last, so that PostgreSQL needs no time zone. $2 and $3 are its ends.
with m as not materialized (
    select *, width_bucket(occurred_at, (select $1::text[]::timestamptz[])) - 1 as day from payhook.booked
    where occurred_at >= $2::timestamptz and occurred_at < $3::timestamptz
        and ($4::text is null or recorded_at <= $4::timestamptz)
        and ($7::text is null or recorded_at > $7::timestamptz)
        and ($5::text is null or provider = $5) and ($6::text is null or account = $6)
)
