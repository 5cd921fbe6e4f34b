-- The bytes in use under the quota $1. If $3 more would pass its cap $2, rows over a week old go first:
-- a flood can neither flush out recent evidence nor fill a quota for good.
with used as (
    select coalesce(sum(quota_bytes), 0) as bytes from payhook.rejections where quota = $1
), freed as (
    delete from payhook.rejections
    where quota = $1 and received_at < now() - interval '7 days' and (select bytes from used) + $3 > $2
    returning quota_bytes
)
select bytes - (select coalesce(sum(quota_bytes), 0) from freed) from used
