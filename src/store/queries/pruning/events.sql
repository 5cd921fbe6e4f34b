-- Looks at the next 1,000 bodies received before $1 and after the place ($2, $3). With $4, it removes none.
-- Returns where it stopped, how many it looked at, and how many it removed or would.
with page as (
    select id, received_at, unreadable is not null or unclear as troubled
    from payhook.stored_events
    where body is not null and received_at < $1 and (received_at, id) > ($2, $3)
    order by received_at, id limit 1000
), due as (
    select id from page where not troubled
    union all
    select id from page where troubled and not exists (
        select from payhook.event_problems n where n.event_id = page.id and not payhook.is_hidden(n.problem) offset 0
    )
), pruned as (
    update payhook.stored_events set body = null
    where not $4 and id = any (array(
        select id from payhook.stored_events where id = any (array(select id from due)) for no key update skip locked
    ))
    returning id
)
select received_at, id, (select count(*) from page),
    case when $4 then (select count(*) from due) else (select count(*) from pruned) end
from page order by page.received_at desc, id desc limit 1
