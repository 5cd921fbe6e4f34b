-- Counts up to $1 events at each end of the span that is counted. Returns whether more wait, or no row if another
-- replica is at it. A writer's transaction ends within 15 s, so by then no id below seen_id is still to appear.
-- The hours begin $2 before those of UTC.
with progress as (
    select *, seen_at < now() - interval '15 seconds' as is_settled from payhook.event_count_progress
    for update skip locked
), newer as (
    select id, received_at from payhook.stored_events
    where id > (select counted_through from progress) and id <= (select seen_id from progress where is_settled)
    order by id limit $1
), older as (
    select id, received_at from payhook.stored_events where id <= (select counted_after from progress)
    order by id desc limit $1
), added as (
    insert into payhook.event_counts as c
    select date_trunc('hour', received_at + $2::interval, 'UTC') - $2::interval, count(*)
    from (table newer union all table older) e
    where received_at > now() - interval '8 days' group by 1
    on conflict (hour) do update set events = c.events + excluded.events
), forgotten as (
    delete from payhook.event_counts where hour < now() - interval '9 days' and exists (table progress)
)
update payhook.event_count_progress set
    counted_through = coalesce(n.last_id, p.counted_through),
    counted_after = case when o.has_more then o.last_id - 1 else 0 end,
    seen_id = case when p.is_settled and not n.has_more then (select coalesce(max(id), 0)
        from payhook.stored_events) else p.seen_id end,
    seen_at = case when p.is_settled and not n.has_more then clock_timestamp() else p.seen_at end
from progress p,
    (select max(id), count(*) = $1 from newer) n (last_id, has_more),
    (select min(id), count(*) = $1 and max(received_at) > now() - interval '8 days' from older) o (last_id, has_more)
returning n.has_more or o.has_more
