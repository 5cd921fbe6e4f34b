-- The queued deliveries of the payments ($1, $2, $3). The view payhook.deliveries has no index by payment.
select d.destination, d.provider, d.account, d.payment_id, c.order_ref, c.version, c.changed_at, d.attempts,
    d.next_attempt_at, d.last_error
from unnest($1::text[], $2::text[], $3::text[]) p (payment_id, provider, account),
    lateral (
        select * from payhook.stored_deliveries d
        where (d.payment_id, d.provider, d.account) = (p.payment_id, p.provider, p.account) offset 0
    ) d,
    lateral (select * from payhook.stored_changes c where c.position = d.position offset 0) c
order by d.position limit 200
