with named as (
    select payhook.events_named($1, $2, $3) as id
    union
    -- A body too broken to yield its order ref may still hold it, as a JSON string.
    select id from payhook.stored_events
    where unreadable is not null and facts is null and order_ref is null
        and provider = coalesce($2, provider) and account = coalesce($3, account)
        and position(convert_to(to_json($1)::text, 'UTF8') in body) > 0
), erased as (
    update payhook.stored_events set body = null where id = any (array(select id from named)) and body is not null
    returning id
)
select (select count(*) from named), (select count(*) from erased)
