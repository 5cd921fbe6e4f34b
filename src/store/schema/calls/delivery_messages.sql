-- As a function its plan is kept, and its times are in UTC whatever the session's zone. It is volatile so that it sees
-- the changes that delivery_turn queued in the same statement. The message is NULL if the change has left the feed.
create or replace function payhook.delivery_messages(positions bigint[]) returns table (feed_position bigint,
    message text)
language plpgsql volatile set timezone = 'UTC' set plan_cache_mode = force_generic_plan set enable_seqscan = off
    set enable_bitmapscan = off set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
begin
    return query
    select claimed, (
        select json_build_object(
            'type', 'payment.changed',
            'timestamp', c.changed_at,
            'data', json_build_object('cursor', c.cursor, 'provider', c.provider, 'account', c.account,
                'payment_id', c.payment_id, 'order_ref', c.order_ref, 'direction', c.direction,
                'from_state', c.from_state, 'to_state', c.to_state, 'amount', c.amount::text, 'currency', c.currency,
                'refunded_amount', c.refunded_amount::text, 'version', c.version, 'changed_at', c.changed_at,
                'order_state', c.order_state, 'cleared', c.cleared)
        )::text
        from payhook.changes c where c.position = claimed
    )
    from unnest(positions) claimed;
end $$;

comment on function payhook.delivery_messages is 'Internal: the message that is forwarded for each of some changes.';
revoke execute on function payhook.delivery_messages from public;
