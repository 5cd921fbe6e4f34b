-- Views and functions live in src/store/schema, and `migrate` installs them after the migrations. These tables say
-- which set is installed, who may use what, and what SQL needs to know about each provider.

create table payhook.definitions (
    only_row boolean not null default true constraint definitions_key primary key check (only_row),
    version integer not null,
    checksum bytea not null,
    installed_at timestamptz not null default clock_timestamp()
);
comment on table payhook.definitions is 'Internal: which set of views and functions is installed.';
comment on column payhook.definitions.only_row is 'Keeps the table to one row.';
comment on column payhook.definitions.version is 'A release never installs its set over one with a higher version.';
comment on column payhook.definitions.checksum is 'SHA-384 of the set.';
comment on column payhook.definitions.installed_at is 'When it was installed.';

create table payhook.rights (
    level text not null,
    privilege text not null,
    constraint rights_key primary key (level, privilege)
);
comment on table payhook.rights is 'Internal: what grant_access grants for each level.';
comment on column payhook.rights.level is 'reader, application or operator.';
comment on column payhook.rights.privilege is 'The words between GRANT and TO.';

-- What roles that exist already were given.
insert into payhook.rights values
    ('reader', 'usage on schema payhook'),
    ('reader', 'select on payhook.orders'),
    ('reader', 'select on payhook.payments'),
    ('reader', 'select on payhook.refunds'),
    ('reader', 'select on payhook.needs_attention'),
    ('reader', 'select on payhook.deliveries'),
    ('reader', 'select on payhook.expected_orders'),
    ('reader', 'select on payhook.acknowledgements'),
    ('reader', 'select on payhook.status_checks'),
    ('reader', 'select (id, provider, account, payment_id, order_ref) on payhook.events'),
    ('reader', 'select (provider_status, received_at, source, source_ip) on payhook.events'),
    ('reader', 'select (id, provider, account, reason, detail, received_at, source_ip) on payhook.rejections'),
    ('reader', 'execute on function payhook.changes_after'),
    ('application', 'execute on function payhook.expect_order'),
    ('operator', 'select on payhook.events'),
    ('operator', 'select (body) on payhook.rejections'),
    ('operator', 'execute on function payhook.acknowledge'),
    ('operator', 'execute on function payhook.retry_deliveries');

create table payhook.amount_rules (
    provider text collate "C" not null,
    direction text collate "C" not null,
    least_share numeric not null,
    most_share numeric,
    constraint amount_rules_key primary key (provider, direction)
);
comment on table payhook.amount_rules is
    'Internal: how a paid amount is compared with the expected one, from the providers'' files. With no row, it is not.';
comment on column payhook.amount_rules.provider is 'The provider''s name in the configuration.';
comment on column payhook.amount_rules.direction is 'payin or payout.';
comment on column payhook.amount_rules.least_share is
    'The least share of the expected amount that counts as all of it.';
comment on column payhook.amount_rules.most_share is 'The greatest such share. NULL if there is none.';
