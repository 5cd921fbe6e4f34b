-- Progress of sweeps and of forwarding.

alter table payhook.destinations add column resent_at timestamptz, add column resent_through bigint;
comment on column payhook.destinations.resent_at is 'When changes were last queued for it again.';
comment on column payhook.destinations.resent_through is 'The position of the last change that was queued again.';
-- Until a table is analyzed the planner expects hundreds of rows in it, and autovacuum would wait for 50 changes.
alter table payhook.destinations set (autovacuum_analyze_threshold = 0);

alter table payhook.stored_deliveries add column not_before timestamptz, add column hurried_at timestamptz;
comment on column payhook.stored_deliveries.not_before is 'Until when the last answer''s Retry-After asked to wait.';
comment on column payhook.stored_deliveries.hurried_at is 'When its wait was last cut short.';

-- A caller only adds a row here, so its transaction can stay open without locking anything that a sender needs.
create table payhook.delivery_requests (
    id bigint generated always as identity constraint delivery_requests_id primary key,
    destination text collate "C" not null
        constraint delivery_requests_destination references payhook.destinations on delete cascade,
    kind text not null constraint delivery_requests_kind check (kind in ('retry', 'catch_up', 'resend')),
    requested_at timestamptz not null default clock_timestamp(),
    after_position bigint,
    constraint a_resend_has_a_position check ((kind = 'resend') = (after_position is not null))
);
comment on table payhook.delivery_requests is
    'Internal: what the next sender is asked to do to a destination''s queue.';
comment on column payhook.delivery_requests.id is 'Rises with each request.';
comment on column payhook.delivery_requests.destination is 'The name of a [forward] section.';
comment on column payhook.delivery_requests.kind is
    'retry or resend, from an operator; or catch_up, from a sender that saw the destination recover.';
comment on column payhook.delivery_requests.requested_at is 'When it was asked for.';
comment on column payhook.delivery_requests.after_position is 'A resend is of the changes after this position.';

create table payhook.stored_status_calls (
    provider text collate "C" not null,
    account text collate "C" not null,
    called_at timestamptz not null,
    result text not null,
    failures integer not null,
    succeeded_at timestamptz,
    constraint status_calls_key primary key (provider, account)
);
comment on table payhook.stored_status_calls is 'Internal: the table behind status_calls.';
comment on column payhook.stored_status_calls.provider is 'The provider''s name in the configuration.';
comment on column payhook.stored_status_calls.account is 'The account''s name in the configuration.';
comment on column payhook.stored_status_calls.called_at is 'When the last call ended.';
comment on column payhook.stored_status_calls.result is 'ok, or why the last call failed.';
comment on column payhook.stored_status_calls.failures is 'How many calls have failed since the last that worked.';
comment on column payhook.stored_status_calls.succeeded_at is 'When a call last worked.';

create table payhook.list_markers (
    provider text collate "C" not null,
    account text collate "C" not null,
    swept_through timestamptz not null,
    constraint list_markers_key primary key (provider, account)
);
comment on table payhook.list_markers is 'Internal: how far each account''s list of payments has been read.';
comment on column payhook.list_markers.provider is 'The provider''s name in the configuration.';
comment on column payhook.list_markers.account is 'The account''s name in the configuration.';
comment on column payhook.list_markers.swept_through is
    'When the last complete sweep began. Until there is one, a day before the first was tried.';
