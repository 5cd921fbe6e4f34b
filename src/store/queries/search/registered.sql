-- The orders with one of the refs $1, of the provider $2 and the account $3, that only the merchant has spoken of.
select provider, account, order_ref, null as payment_id, direction, null as state, expected_amount::text as amount,
    expected_currency as currency, shop, cleared, updated_at, 'order_ref' as matched, order_ref as matched_text, null::bigint as event_id
from payhook.all_orders
where ref = any ($1) and is_known and state is null and provider = coalesce($2, provider) and account = coalesce($3, account)
