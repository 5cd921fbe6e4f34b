-- The rejections of the last $1 seconds, of the provider $2 and the account $3, in groups. NULL leaves a filter out.
select provider, account, reason, detail, count(*) as count, min(received_at) as first_at, max(received_at) as last_at,
    coalesce((array_agg(distinct source_ip) filter (where source_ip is not null))[1:3], '{}') as addresses,
    count(distinct source_ip) as address_count, max(id) as newest_id
from payhook.rejections
where ($1::float8 is null or received_at >= now() - $1 * interval '1 second')
    and ($2::text is null or provider = $2) and ($3::text is null or account = $3)
group by provider, account, reason, detail
order by last_at desc
