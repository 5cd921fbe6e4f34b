-- The next order refs after $3 to ask about: those of the account that are open, or expected with no event.
-- With $4, only those whose turn has come: after a quarter of their age, within 1 minute and 12 hours,
-- from 1 minute old (a younger one may still be being created) until 30 days old.
with candidates as (
    select p.order_ref, p.first_seen_at as since
    from payhook.stored_payments p
    where (p.provider, p.account) = ($1, $2) and p.state in ('unknown', 'pending', 'processing') and p.order_ref > $3
        and (not $4 or p.state_since > now() - interval '30 days')
        and exists (
            select from payhook.orders o
            where (o.order_ref, o.provider, o.account, o.direction) = (p.order_ref, $1, $2, p.direction)
                and o.state in ('unknown', 'pending', 'processing') offset 0
        )
    union all
    select x.order_ref, x.renewed_at
    from payhook.expected_orders x
    where (x.provider, x.account) = ($1, $2) and x.order_ref > $3
        and (not $4 or x.renewed_at > now() - interval '30 days')
        and not exists (
            select from payhook.stored_events e where (e.order_ref, e.provider, e.account) = (x.order_ref, $1, $2)
        )
)
select c.order_ref
from (select order_ref, max(since) as since from candidates group by order_ref) c
left join payhook.status_checks s on (s.order_ref, s.provider, s.account) = (c.order_ref, $1, $2)
where not $4 or greatest(c.since, s.asked_at)
    < now() - least(greatest((now() - c.since) / 4, interval '1 minute'), interval '12 hours')
order by c.order_ref limit 1000
