-- The changes at the positions $1, as (position, the message to send). Times are in UTC, whatever the session's zone.
select c.position, json_build_object(
    'type', 'payment.changed',
    'timestamp', utc.changed_at,
    'data', json_build_object('cursor', c.cursor, 'provider', c.provider, 'account', c.account,
        'payment_id', c.payment_id, 'order_ref', c.order_ref, 'direction', c.direction, 'from_state', c.from_state,
        'to_state', c.to_state, 'amount', c.amount::text, 'currency', c.currency,
        'refunded_amount', c.refunded_amount::text, 'version', c.version, 'changed_at', utc.changed_at,
        'order_state', c.order_state, 'cleared', c.cleared)
)::text
from payhook.changes c,
    lateral (select (to_json(c.changed_at at time zone 'UTC') #>> '{}') || '+00:00' as changed_at) utc
where c.position = any ($1) order by c.position
