create or replace function payhook.acknowledge(provider text, account text, reason text, ref text, note text) returns integer
language plpgsql security definer set search_path = pg_catalog, pg_temp set jit = off as $$
declare
    reasons constant text[] := '{unreadable, unclear_status, conflicting_statuses, paid_twice, refund_without_payment,
        refund_failed, refund_mismatch, amount_mismatch, disputed, stuck, overdue, not_created, undelivered}';
    hidden integer;
begin
    if (lower(reason) = any (reasons)) is not true then
        raise invalid_parameter_value using message = format('%L is not a reason', reason),
            hint = format('The reasons are %s.', array_to_string(reasons, ', '));
    end if;
    insert into payhook.acknowledgements
        (provider, account, reason, order_ref, payment_id, event_id, events_seen, acknowledged_by, note)
    select n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id,
        payhook.count_events(n.provider, n.account, n.order_ref, n.payment_id),
        coalesce(nullif(current_setting('role'), 'none'), session_user), $5
    from payhook.needs_attention n
    where (n.provider, n.account, n.reason) = (replace(lower($1), '-', '_'), $2, lower($3))
        and (ref in (n.order_ref, n.payment_id) or coalesce(ref, n.order_ref, n.payment_id) is null);
    get diagnostics hidden = row_count;
    return hidden;
end $$;

comment on function payhook.acknowledge is
    'Hides the needs_attention rows of a reason for an order ref or payment id until its next event. Returns how many.';
revoke execute on function payhook.acknowledge from public;
select payhook.offer('operator', 'execute on function payhook.acknowledge');
