-- Erases the bodies of the events $1 and the rejections $2, whose fingerprints are $3. The arrays from $4 on say whose the
-- bodies are that no column ties to a payment. It gives what it has recorded, and how many bodies and rejections went.
with remembered as (
    insert into payhook.erased_bodies select distinct unnest($3) order by 1 on conflict do nothing
), blanked as (
    update payhook.stored_events set body = null where id = any ($1) and body is not null returning id
), removed as (
    delete from payhook.rejections where id = any ($2) returning id
), recorded as (
    insert into payhook.erasures (provider, account, order_ref, payment_id, erased_by)
    select *, payhook.actor() from (
        select provider, account, coalesce(p.order_ref, e.order_ref), payment_id
        from payhook.stored_events e left join payhook.stored_payments p using (payment_id, provider, account)
        where e.id = any ($1) and coalesce(payment_id, e.order_ref) is not null
        union
        select * from unnest($4::text[], $5::text[], $6::text[], $7::text[])
    ) whose
    returning provider, account, order_ref, payment_id
)
select array(select format('%s.%s: order %s, payment %s', provider, coalesce(account, '?'), coalesce(order_ref, '?'), coalesce(payment_id, '?'))
    from recorded r order by r), (select count(*) from blanked), (select count(*) from removed)
