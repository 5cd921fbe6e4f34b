-- Looks at the next 1,000 bodies received before $1 and after the place ($2, $3).
-- Returns where it stopped, how many it looked at, and how many it removed.
with page as (
    select id, received_at, unreadable is not null or unclear as troubled
    from payhook.stored_events
    where body is not null and received_at < $1::timestamptz and (received_at, id) > ($2::timestamptz, $3)
    order by received_at, id limit 1000
), pruned as (
    update payhook.stored_events set body = null
    where id = any (array(
        select id from page where not troubled
        union all
        select id from page where troubled and not exists (
            select from payhook.event_problems l where l.event_id = page.id
                and not payhook.is_acknowledged(l.provider, l.account, l.reason, l.order_ref, l.payment_id, l.event_id)
            offset 0
        )
    ))
    returning id
)
select received_at::text, id, (select count(*) from page), (select count(*) from pruned)
from page order by page.received_at desc, id desc limit 1
