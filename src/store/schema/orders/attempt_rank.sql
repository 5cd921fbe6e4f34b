-- An attempt that may still move money outranks one that is over.
-- The index payments_by_attempt stores these numbers, so a change here needs that index built anew.
create or replace function payhook.attempt_rank(state payhook.order_state) returns integer
language sql immutable parallel safe as $$
    select array_position('{expired, canceled, failed, refunded, unknown, pending, processing, authorized,
        charged_back, disputed, refund_pending, partially_refunded, partially_paid, succeeded,
        overpaid}'::payhook.order_state[], state)
$$;

comment on function payhook.attempt_rank is 'Internal: the attempt with the highest rank stands for its order.';
-- Views call it with the rights of whoever reads them, so it stays open to everyone.
