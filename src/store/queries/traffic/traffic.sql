-- The hourly counts, with up to $1 events that are too new to be in them, and the refusals that are kept.
-- The hours begin $2 before those of UTC.
with counted as (
    select date_trunc('hour', at + $2::interval, 'UTC') - $2::interval as hour, sum(events) as events,
        sum(refusals) as refusals
    from (
        select hour, events, 0 from payhook.event_counts
        union all
        (select received_at, 1, 0 from payhook.stored_events
         where id > coalesce((select counted_through from payhook.event_count_progress), 0) order by id desc limit $1)
        union all
        select received_at, 0, 1 from payhook.rejections where received_at > now() - interval '170 hours'
    ) found (at, events, refusals) group by 1
)
select hour as start, coalesce(events, 0)::bigint as events, coalesce(refusals, 0)::bigint as refusals
from generate_series(
        date_trunc('hour', now() + $2::interval, 'UTC') - $2::interval - interval '169 hours', now(), '1 hour') hour
    left join counted using (hour)
order by hour
