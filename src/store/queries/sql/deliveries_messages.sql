-- The changes at the positions $1, as (position, the message to send).
select c.position, json_build_object(
    'type', 'payment.changed',
    'timestamp', c.changed_at,
    'data', json_build_object('cursor', c.cursor, 'provider', c.provider, 'account', c.account,
        'payment_id', c.payment_id, 'order_ref', c.order_ref, 'direction', c.direction, 'from_state', c.from_state,
        'to_state', c.to_state, 'amount', c.amount::text, 'currency', c.currency,
        'refunded_amount', c.refunded_amount::text, 'version', c.version, 'changed_at', c.changed_at,
        'order_state', c.order_state)
)::text
from payhook.changes c where c.position = any ($1) order by c.position
