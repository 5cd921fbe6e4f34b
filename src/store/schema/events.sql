-- The payload is worked out when it is read, so a body is stored once and can never fail an insert.
create or replace function payhook.json_or_null(body bytea) returns jsonb
language plpgsql immutable strict as $$
begin
    return ltrim(convert_from(body, 'UTF8'), chr(65279))::jsonb;
exception when data_exception or program_limit_exceeded then
    return null;
end $$;
comment on function payhook.json_or_null is 'Internal: a body as jsonb, or NULL where it is not valid. A view calls it.';

create or replace view payhook.events as
select id, provider, account, payment_id, order_ref, provider_status, received_at, source, source_ip,
    body, payhook.json_or_null(body) as payload, voided_at, voided_by, void_note
from payhook.stored_events;

comment on view payhook.events is 'One row per distinct genuine message.';
comment on column payhook.events.id is 'Rises with time, but is no cursor: use changes_after to follow along.';
comment on column payhook.events.provider_status is 'The status in the provider''s words.';
comment on column payhook.events.received_at is 'When payhook received it.';
comment on column payhook.events.source is 'How it came: webhook, import, status_call or history.';
comment on column payhook.events.source_ip is
    'The client''s address. NULL if it was no request, or a proxy''s entry was unreadable.';
comment on column payhook.events.body is
    'The exact bytes received; may hold customers'' details. NULL once pruned or erased, and for history.';
comment on column payhook.events.payload is 'The body as jsonb. NULL where it is gone or not valid jsonb.';
comment on column payhook.events.voided_at is 'When a person voided it. NULL while it counts.';
comment on column payhook.events.voided_by is 'Who voided it.';
comment on column payhook.events.void_note is 'Why it was voided.';
select payhook.offer('reader', 'select (id, provider, account, payment_id, order_ref) on payhook.events');
select payhook.offer('reader', 'select (provider_status, received_at, source, source_ip) on payhook.events');
select payhook.offer('operator', 'select on payhook.events');
select payhook.offer('reader', 'select (voided_at, voided_by, void_note) on payhook.events');

create or replace view payhook.counted_events as
select id, provider, account, payment_id, order_ref, voided_at from payhook.stored_events
where starts_with(facts, '{"claim":"ignored"') is not true;
comment on view payhook.counted_events is 'Internal: the events that are not ignored.';
