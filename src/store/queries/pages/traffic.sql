-- The hourly counts, with up to $1 events that are too new to be in them, and the refusals that are kept.
with counted as (
    select hour, events, 0 as refusals from payhook.event_counts
    union all
    select date_trunc('hour', received_at, 'UTC'), count(*), 0 from (
        select received_at from payhook.stored_events
        where id > coalesce((select counted_through from payhook.event_count_progress), 0) order by id desc limit $1
    ) e group by 1
    union all
    select date_trunc('hour', received_at, 'UTC'), 0, count(*) from payhook.rejections
    where received_at > now() - interval '168 hours' group by 1
)
select hour as start, coalesce(sum(events), 0)::bigint as events, coalesce(sum(refusals), 0)::bigint as refusals
from generate_series(date_trunc('day', now(), 'UTC') - interval '144 hours', now(), '1 hour') hour
    left join counted using (hour)
group by hour order by hour
