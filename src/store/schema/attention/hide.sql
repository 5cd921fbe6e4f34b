-- The caller calls seen_so_far, in the statement that found the row. Here it would have a later snapshot, and could
-- hide what the person never saw.
create or replace function payhook.hide(
    provider text, account text, reason text, order_ref text, payment_id text, event_id bigint, evidence text,
    note text, events_seen bigint, registration_seen timestamptz, is_for_payment_alone boolean
) returns boolean
language plpgsql as $$
declare
    item_ref constant text := coalesce(case when not is_for_payment_alone then order_ref end, payment_id, event_id::text);
begin
    insert into payhook.acknowledgements (provider, account, reason, order_ref, payment_id, event_id, evidence, note,
        events_seen, registration_seen, is_for_payment_alone, acknowledged_by, acknowledged_at)
    values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, payhook.actor(), clock_timestamp());
    insert into payhook.acknowledged_items (ref, provider, account, payment_id, event_id)
    select item_ref, $1, $2, $5, $6 where $5 is not null or $6 is not null;
    insert into payhook.review_queue (order_ref, cause)
    select distinct ref, 'harmless' from unnest(array[$4, item_ref]) ref where ref is not null;
    return true;
end $$;

comment on function payhook.hide is 'Internal: acknowledges one row of needs_attention.';
revoke execute on function payhook.hide from public;
