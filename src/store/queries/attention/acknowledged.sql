-- The latest acknowledgement, or NULLs, for each of the problems in the JSON $1.
select a.acknowledged_by, a.acknowledged_at, a.note
from json_array_elements($1::json) with ordinality given (key, place)
    cross join lateral (select key ->> 0, key ->> 1, key ->> 2, key ->> 3, key ->> 4, key ->> 5)
        n (provider, account, reason, order_ref, payment_id, event_id)
    left join lateral (
        select a.* from (
            select coalesce(n.payment_id, n.order_ref, n.event_id), n.provider, n.account
            union
            -- A problem of the whole order is filed under its best attempt, which may have been another.
            (select p.payment_id, p.provider, p.account
             from payhook.stored_payments p
             where p.order_ref = n.order_ref and n.reason in ('amount_mismatch', 'paid_twice', 'canceled_but_paid')
                 and payhook.share_orders(p.provider, p.account, n.provider, n.account) limit 20)
        ) k (name, provider, account), lateral (
            select * from payhook.acknowledgements where coalesce(payment_id, order_ref, event_id::text) = k.name
            union all
            select * from payhook.acknowledgements
            where k.name is null and coalesce(payment_id, order_ref, event_id::text) is null
            offset 0
        ) a
        where (a.provider, a.account, a.reason, a.order_ref, a.event_id::text, a.withdrawn_at)
            is not distinct from (k.provider, k.account, n.reason, n.order_ref, n.event_id, null)
        order by a.id desc limit 1
    ) a on true
order by place
