-- For each of the events $1, in their order: its order, else its payment, else the event itself.
select coalesce(o.provider, e.provider) as provider, coalesce(o.account, e.account) as account,
    coalesce(p.order_ref, e.order_ref) as order_ref, coalesce(o.payment_id, e.payment_id) as payment_id, p.direction,
    coalesce(o.state, p.state)::text as state,
    case when o.state is null then p.amount else o.amount end::text as amount,
    case when o.state is null then p.currency else o.currency end as currency,
    o.shop, o.cleared,
    coalesce(o.updated_at, p.updated_at, e.received_at) as updated_at, hit.matched, hit.matched_text,
    e.id as event_id
from unnest($1::bigint[], $2::text[], $3::text[]) with ordinality hit (id, matched, matched_text, place)
    join payhook.events e using (id)
    left join payhook.payments p using (payment_id, provider, account)
    left join lateral (
        select * from payhook.orders o
        where o.order_ref = p.order_ref and o.direction = p.direction
            and payhook.share_orders(o.provider, o.account, p.provider, p.account)
        limit 1
    ) o on true
order by hit.place
