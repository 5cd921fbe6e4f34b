-- The next order refs after $3 to ask the account about: those of its shop that are open, or expected with no event.
-- With $4, only those up to that many seconds old whose turn has come: after a quarter of their age, within 1 minute
-- and 12 hours, and from 1 minute old, since a younger one may still be being created.
-- Also those with a payment at this account that has changed in the last $6 seconds.
with candidates as (
    select order_ref, since from (
        select ref, provider, account, created_at from payhook.all_orders
        where state in ('unknown', 'pending', 'processing') and updated_at > coalesce(now() - $4::float8 * interval '1 second', '-infinity')
        union all
        select ref, provider, account, registered_at from payhook.all_orders
        where is_awaited and registered_at > coalesce(now() - $4::float8 * interval '1 second', '-infinity')
        union all
        select order_ref, provider, account, updated_at from payhook.stored_payments
        where $6 > 0 and (provider, account) = ($1, $2) and updated_at > now() - $6 * interval '1 second'
    ) o (order_ref, provider, account, since)
    where order_ref > $3 and payhook.share_orders(provider, account, $1, $2)
)
select c.order_ref
from (select order_ref, least(greatest(max(since), 'epoch'), now()) as since from candidates group by order_ref) c
left join payhook.status_checks s on (s.order_ref, s.provider, s.account) = (c.order_ref, $1, $2)
where $4 is null or greatest(c.since, s.asked_at)
    < now() - least(greatest((now() - c.since) / 4, interval '1 minute'), interval '12 hours')
order by c.order_ref limit $5
