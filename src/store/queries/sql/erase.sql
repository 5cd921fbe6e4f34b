-- Erases the bodies of the events $1, and the rejections $2.
with remembered as (
    insert into payhook.erased_bodies
    select sha256(body) from payhook.stored_events where id = any ($1) and body is not null
    union
    select sha256(body) from payhook.rejections where id = any ($2) and body is not null
    order by 1 on conflict do nothing
), blanked as (
    update payhook.stored_events set body = null where id = any ($1) and body is not null returning id
), removed as (
    delete from payhook.rejections where id = any ($2) returning id
)
select (select count(*) from blanked), (select count(*) from removed)
