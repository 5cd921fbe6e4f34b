-- The next order refs after $3 to ask the account about: those of its shop that are open, or expected with no event.
-- With $4, only those up to that many seconds old whose turn has come: after a quarter of their age, within 1 minute
-- and 12 hours, and from 1 minute old, since a younger one may still be being created.
with candidates as (
    select p.order_ref, p.first_seen_at as since
    from payhook.order_accounts($1, $2) own join payhook.stored_payments p using (provider, account)
    where p.state in ('unknown', 'pending', 'processing') and p.order_ref > $3
        and p.state_since > coalesce(now() - $4::float8 * interval '1 second', '-infinity')
        and (select best.state from payhook.best_attempt($1, $2, p.order_ref, p.direction) best)
            in ('unknown', 'pending', 'processing')
    union all
    select x.order_ref, x.renewed_at
    from payhook.order_accounts($1, $2) own join payhook.expected_orders x using (provider, account)
    where x.order_ref > $3 and x.renewed_at > coalesce(now() - $4::float8 * interval '1 second', '-infinity')
        and not payhook.has_events($1, $2, x.order_ref)
)
select c.order_ref
from (select order_ref, least(greatest(max(since), 'epoch'), now()) as since from candidates group by order_ref) c
left join payhook.status_checks s on (s.order_ref, s.provider, s.account) = (c.order_ref, $1, $2)
where $4 is null or greatest(c.since, s.asked_at)
    < now() - least(greatest((now() - c.since) / 4, interval '1 minute'), interval '12 hours')
order by c.order_ref limit $5
