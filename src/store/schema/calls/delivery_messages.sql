-- Its times are in UTC whatever the session's zone. It is volatile so that it sees the changes that delivery_turn queued
-- in the same statement. The message is NULL if the change has left the feed.
create or replace function payhook.delivery_messages(positions bigint[]) returns table (feed_position bigint, message text)
language plpgsql volatile set timezone = 'UTC' as $$
declare
    read_at constant timestamptz := clock_timestamp();
begin
    if cardinality(positions) = 0 then
        return;
    end if;
    return query
    select claimed, (
        select json_build_object('type', 'payment.changed', 'timestamp', c.changed_at, 'data', json_build_object(
            'cursor', c.cursor, 'provider', c.provider, 'account', c.account, 'payment_id', c.payment_id,
            'order_ref', c.order_ref, 'direction', c.direction, 'from_state', c.from_state, 'to_state', c.to_state,
            'amount', c.amount::text, 'currency', c.currency, 'refunded_amount', c.refunded_amount::text,
            'version', c.version, 'changed_at', c.changed_at, 'order_state', c.order_state, 'cleared', c.cleared,
            'order_key', c.order_key, 'shop', c.shop, 'expected_amount', c.expected_amount::text,
            'kept_amount', c.kept_amount::text, 'doubts', c.doubts, 'expected_currency', c.expected_currency,
            'paid_amount', c.paid_amount::text, 'missing_amount', c.missing_amount::text,
            'owed_amount', c.owed_amount::text, 'read_at', read_at
        ))::text
        from payhook.stored_changes stored, payhook.with_its_order(stored) c where stored.position = claimed
    )
    from unnest(positions) claimed;
end $$;
comment on function payhook.delivery_messages is 'Internal: the message that is forwarded for each of some changes.';
