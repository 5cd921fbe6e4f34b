-- Erases the bodies of the events $1 and the rejections $2, and records that for the person $3. The arrays from $4 on
-- say whose the bodies are that no column ties to a payment. Each row of the answer is a record, with the two counts.
with chosen as (
    select id, provider, account, payment_id, order_ref, sha256(body) as hash from payhook.stored_events where id = any ($1)
), remembered as (
    insert into payhook.erased_bodies
    select hash from chosen where hash is not null
    union
    select sha256(body) from payhook.rejections where id = any ($2) and body is not null
    order by 1 on conflict do nothing
), blanked as (
    update payhook.stored_events set body = null where id = any (array(select id from chosen where hash is not null))
), removed as (
    delete from payhook.rejections where id = any ($2) returning id
), recorded as (
    insert into payhook.erasures (provider, account, order_ref, payment_id, erased_by)
    select *, coalesce($3, payhook.actor()) from (
        select provider, account, coalesce(p.order_ref, c.order_ref), payment_id
        from chosen c left join payhook.stored_payments p using (payment_id, provider, account)
        where coalesce(payment_id, c.order_ref) is not null
        union
        select * from unnest($4::text[], $5::text[], $6::text[], $7::text[])
    ) whose
    returning provider, account, order_ref, payment_id
)
select array(select row(r.*) from recorded r order by r),
    (select count(hash) from chosen), (select count(*) from removed)
