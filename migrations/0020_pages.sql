alter table payhook.stored_deliveries add column failed_at timestamptz;
comment on column payhook.stored_deliveries.failed_at is 'When the last try failed. NULL if that is not known.';

comment on table payhook.corrections is 'Each time that a person voided an event, put it back, or added one.';
comment on column payhook.corrections.action is 'void, undo, or dispute_won for an event that a person added.';

-- A page reads a reason's oldest rows, however many more there are.
create index problems_by_reason on payhook.stored_problems (reason, since);

create table payhook.problem_counts (
    provider text collate "C" not null,
    reason text not null,
    problems bigint not null,
    constraint problem_counts_key primary key (provider, reason)
);
comment on table payhook.problem_counts is 'Internal: how many rows stored_problems has, so that a gauge need not visit them.';
comment on column payhook.problem_counts.provider is 'The provider''s name in the configuration.';
comment on column payhook.problem_counts.reason is 'The reason in those rows.';
comment on column payhook.problem_counts.problems is 'How many there are.';
