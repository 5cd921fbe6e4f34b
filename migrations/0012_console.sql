-- Events by the hour, for the console's plot. A job keeps them, so that a webhook does no work for it.

create table payhook.event_counts (
    hour timestamptz constraint event_counts_key primary key,
    events bigint not null
);
comment on table payhook.event_counts is 'Internal: how many events came in each hour of the last eight days.';
comment on column payhook.event_counts.hour is 'When the hour began.';
comment on column payhook.event_counts.events is 'Those of its events that have been counted so far.';

create table payhook.event_count_progress (
    only_row boolean not null default true constraint event_count_progress_key primary key check (only_row),
    counted_after bigint not null,
    counted_through bigint not null,
    seen_id bigint not null,
    seen_at timestamptz not null
);
comment on table payhook.event_count_progress is 'Internal: which events are in event_counts.';
comment on column payhook.event_count_progress.only_row is 'Keeps the table to one row.';
comment on column payhook.event_count_progress.counted_after is
    'Events up to this id are still to be counted, newest first. 0 once the rest are too old to matter.';
comment on column payhook.event_count_progress.counted_through is 'Events after this id are still to be counted.';
comment on column payhook.event_count_progress.seen_id is
    'The highest id at seen_at. Counting waits a little before it goes that far, until every lower id has committed.';
comment on column payhook.event_count_progress.seen_at is 'When seen_id was read.';
