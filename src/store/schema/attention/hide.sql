-- The caller counts the events and reads the registration, in the statement that found the row. Here they would
-- have a later snapshot, and could hide what the person never saw.
create or replace function payhook.hide(
    provider text, account text, reason text, order_ref text, payment_id text, event_id bigint, evidence text,
    note text, events_seen bigint, registration_seen timestamptz
) returns boolean
language plpgsql as $$
begin
    insert into payhook.acknowledgements (provider, account, reason, order_ref, payment_id, event_id, evidence, note,
        events_seen, registration_seen, acknowledged_by, acknowledged_at)
    values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, payhook.actor(), clock_timestamp());
    insert into payhook.review_queue (order_ref, cause) select $4, 'harmless' where $4 is not null;
    return true;
end $$;

comment on function payhook.hide is 'Internal: acknowledges one row of needs_attention.';
revoke execute on function payhook.hide from public;
