-- How the payments $1 stand, with their movements, and every order that one of their events or of the events $2 names.
with named as (
    select e.* from unnest($1) k, lateral (
        select order_ref, provider, account from payhook.stored_events e
        where (e.payment_id, e.provider, e.account) = (k.payment_id, k.provider, k.account) offset 0) e
    union
    select order_ref, provider, account from payhook.stored_events where id = any ($2)
)
select json_build_object('payments', array(
    select p from unnest($1) k, lateral (
        select * from payhook.payments p where (p.payment_id, p.provider, p.account) = (k.payment_id, k.provider, k.account) offset 0) p
), 'movements', array(
    select m from unnest($1) k, lateral (
        select * from payhook.booked m
        where (m.payment_id, m.provider, m.account) = (k.payment_id, k.provider, k.account) and kind not like '%left_out' offset 0) m
    order by m.id
), 'orders', array(
    select distinct on (o.order_key) o from named, lateral (
        select * from payhook.all_orders o
        where o.ref = named.order_ref and o.state is not null and payhook.share_orders(o.provider, o.account, named.provider, named.account) offset 0) o
))::text
