update payhook.stored_events e
set payment_id = c.payment_id, order_ref = c.order_ref, provider_status = c.status, unreadable = c.unreadable,
    unclear = c.unclear, facts = c.facts
from unnest($1, $2, $3, $4, $5, $6, $7) c (id, payment_id, order_ref, status, unreadable, unclear, facts)
where e.id = c.id and e.id = any ($1)
