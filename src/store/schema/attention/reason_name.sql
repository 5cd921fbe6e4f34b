create or replace function payhook.reason_name(written text) returns text
language plpgsql immutable as $$
declare
    reasons constant text[] := '{unreadable, unclear_status, conflicting_statuses, paid_twice, refund_without_payment,
        refund_failed, refund_mismatch, amount_mismatch, disputed, stuck, overdue, unexpected, silent, not_created,
        undelivered}';
    reason constant text := lower(written collate "C");
begin
    if (reason = any (reasons)) is not true then
        raise invalid_parameter_value using message = format('%L is not a reason', written),
            hint = format('The reasons are %s.', array_to_string(reasons, ', '));
    end if;
    return reason;
end $$;

comment on function payhook.reason_name is 'Internal: a reason as needs_attention spells it, or an error.';
revoke execute on function payhook.reason_name from public;
