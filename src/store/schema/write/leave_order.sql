-- The order that a payment leaves changes too, so it gets a row in the feed, which takes a version of the payment.
create or replace function payhook.leave_order(n payhook.payment_row, out row_id tid, out change payhook.stored_changes)
language sql as $$
    update payhook.stored_payments o set version = o.version + 1
    where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account)
    returning o.ctid, (0, null, o.version, o.state, n.state, o.provider, o.account, o.payment_id, o.order_ref,
        o.direction, n.amount, n.currency, n.refunded_amount)::payhook.stored_changes
$$;

comment on function payhook.leave_order is 'Internal: makes the feed''s row for the order that a payment is leaving.';
revoke execute on function payhook.leave_order from public;
