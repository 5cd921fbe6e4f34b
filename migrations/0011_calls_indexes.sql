-- Senders claim untried changes and retries separately, and find a payment's next change in one step.
create index concurrently if not exists deliveries_to_claim
    on payhook.stored_deliveries (destination, (attempts > 0), next_attempt_at, position)
    where next_attempt_at is not null;
create index concurrently if not exists deliveries_in_order
    on payhook.stored_deliveries (payment_id, provider, account, destination, position);
drop index concurrently if exists payhook.deliveries_due;
drop index concurrently if exists payhook.deliveries_by_payment;
