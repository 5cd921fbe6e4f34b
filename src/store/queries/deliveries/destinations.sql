-- Each destination, with the latest failure among the changes that wait for it.
select t.destination, d.last_error, d.failed_at,
    case when t.paused_until > now() then t.paused_until end as paused_until, t.resent_at is not null or coalesce((
        select changed_at >= t.created_at from payhook.stored_changes order by position desc limit 1), false) as is_used
from payhook.destinations t left join lateral (
    select last_error, failed_at from payhook.stored_deliveries d
    where d.destination = t.destination and (attempts > 0) = true and next_attempt_at is not null
    order by failed_at desc nulls last, position desc limit 1
) d on true
order by t.destination
