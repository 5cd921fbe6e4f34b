-- The distinct readings of the account's events about the payments $3, or with no payment and about the orders $4.
select payment_id, order_ref, provider_status, unreadable, facts, voided_at is not null
from payhook.stored_events where payment_id = any ($3) and (provider, account) = ($1, $2)
union
select payment_id, order_ref, provider_status, unreadable, facts, voided_at is not null
from payhook.stored_events where order_ref = any ($4) and payment_id is null and (provider, account) = ($1, $2)
