-- Shops, clearances and void events, and the bookkeeping that keeps `cleared` and needs_attention cheap.

-- This lock stops no webhook, so it may wait long enough for autovacuum to give way.
set local lock_timeout = '3s';
lock table payhook.stored_events, payhook.stored_payments in share update exclusive mode;
set local lock_timeout = '100ms';

create table payhook.stored_accounts (
    provider text collate "C" not null,
    account text collate "C" not null,
    shop text collate "C",
    expect_all_orders boolean not null,
    quiet_after interval,
    constraint accounts_key primary key (provider, account)
);
create index accounts_by_shop on payhook.stored_accounts (shop);
comment on table payhook.stored_accounts is 'Internal: the settings of each account that SQL needs.';
comment on column payhook.stored_accounts.provider is 'The provider''s name in the configuration.';
comment on column payhook.stored_accounts.account is 'The account''s name in the configuration.';
comment on column payhook.stored_accounts.shop is 'The accounts of one shop share their order refs.';
comment on column payhook.stored_accounts.expect_all_orders is
    'Whether a paid order that is not registered is a doubt.';
comment on column payhook.stored_accounts.quiet_after is 'How long it may hear nothing before it is listed as silent.';

create table payhook.account_activity (
    provider text collate "C" not null,
    account text collate "C" not null,
    first_started_at timestamptz not null,
    last_webhook_at timestamptz,
    is_backfilled boolean not null default false,
    constraint account_activity_key primary key (provider, account)
);
comment on table payhook.account_activity is
    'Internal: when each account was last heard from. It changes often, so it is kept apart from the settings.';
comment on column payhook.account_activity.provider is 'The provider''s name in the configuration.';
comment on column payhook.account_activity.account is 'The account''s name in the configuration.';
comment on column payhook.account_activity.first_started_at is 'When a replica first served it.';
comment on column payhook.account_activity.last_webhook_at is 'When its last genuine webhook came.';
comment on column payhook.account_activity.is_backfilled is
    'Whether the events from before its first start have been looked at.';

create table payhook.clearances (
    id bigint generated always as identity constraint clearances_id primary key,
    provider text collate "C" not null,
    account text collate "C" not null,
    order_ref text collate "C" not null,
    payment_id text collate "C",
    event_id bigint,
    reason text not null,
    evidence text not null,
    cleared_by text not null,
    cleared_at timestamptz not null default now(),
    note text,
    lapsed_at timestamptz
);
create index clearances_by_order on payhook.clearances (order_ref);
comment on table payhook.clearances is 'The doubts that a person overruled with clear_order.';
comment on column payhook.clearances.id is 'Rises with time.';
comment on column payhook.clearances.provider is 'The provider''s name in the configuration.';
comment on column payhook.clearances.account is 'The account''s name in the configuration.';
comment on column payhook.clearances.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.clearances.payment_id is 'The provider''s id for the payment.';
comment on column payhook.clearances.event_id is 'The id in events, where the row is about one event.';
comment on column payhook.clearances.reason is 'Why a person should look, such as unreadable, paid_twice or stuck.';
comment on column payhook.clearances.evidence is 'What the row rests on. If that changes, it is a new problem.';
comment on column payhook.clearances.cleared_by is 'Who overruled it.';
comment on column payhook.clearances.cleared_at is 'When they did.';
comment on column payhook.clearances.note is 'Why they did.';
comment on column payhook.clearances.lapsed_at is 'When the doubt stopped holding. If it comes back, it counts again.';

create table payhook.corrections (
    id bigint generated always as identity constraint corrections_id primary key,
    provider text collate "C" not null,
    account text collate "C" not null,
    event_id bigint not null,
    action text not null,
    corrected_by text not null,
    corrected_at timestamptz not null default now(),
    note text not null
);
create index corrections_by_event on payhook.corrections (event_id);
comment on table payhook.corrections is 'Each time that a person voided an event or put it back.';
comment on column payhook.corrections.id is 'Rises with time.';
comment on column payhook.corrections.provider is 'The provider''s name in the configuration.';
comment on column payhook.corrections.account is 'The account''s name in the configuration.';
comment on column payhook.corrections.event_id is 'The id in events.';
comment on column payhook.corrections.action is 'void or undo.';
comment on column payhook.corrections.corrected_by is 'Who did it.';
comment on column payhook.corrections.corrected_at is 'When they did.';
comment on column payhook.corrections.note is 'Why they did.';

create table payhook.review_queue (
    id bigint generated always as identity constraint review_queue_id primary key,
    order_ref text collate "C",
    provider text collate "C",
    account text collate "C",
    direction text collate "C",
    cause text not null,
    covers bigint[],
    transaction_id xid8 not null default pg_current_xact_id(),
    queued_at timestamptz not null default clock_timestamp()
);
create index review_queue_by_order on payhook.review_queue (order_ref);
comment on table payhook.review_queue is
    'Internal: the refs whose rows in watched_orders, order_problems and acknowledged_items may be out of date.';
comment on column payhook.review_queue.id is 'Rises with time.';
comment on column payhook.review_queue.order_ref is
    'NULL stands for every ref, after an upgrade or a change of settings.';
comment on column payhook.review_queue.provider is
    'With account, whose order is meant. NULL for every order of the ref.';
comment on column payhook.review_queue.account is 'The account''s name in the configuration.';
comment on column payhook.review_queue.direction is 'NULL for both.';
comment on column payhook.review_queue.cause is
    'told (has a feed row), untold (may change cleared, and has none), regrouped (needs one) or harmless.';
comment on column payhook.review_queue.covers is 'For told, the untold rows that were committed before it.';
comment on column payhook.review_queue.transaction_id is 'Rows of one transaction are one cause.';
comment on column payhook.review_queue.queued_at is 'When the row was added.';
-- The orders that an earlier release stored have had no review.
insert into payhook.review_queue (cause)
select 'told' from payhook.migrations where version = 1 and installed_on < now();

create table payhook.watched_orders (
    order_ref text collate "C" constraint watched_orders_key primary key,
    exceptions text[] not null
);
comment on table payhook.watched_orders is
    'Internal: the order refs that are not plain, so that every event for them is reviewed.';
comment on column payhook.watched_orders.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.watched_orders.exceptions is
    'The orders, as provider|account|direction, whose cleared is not the same as state = succeeded.';

create table payhook.order_problems (
    id bigint generated always as identity constraint order_problems_id primary key,
    provider text collate "C" not null,
    account text collate "C" not null,
    reason text not null,
    order_ref text collate "C" not null,
    payment_id text collate "C",
    detail text not null,
    since timestamptz not null,
    evidence text not null
);
create index order_problems_by_order on payhook.order_problems (order_ref);
comment on table payhook.order_problems is
    'Internal: the rows of needs_attention that are about a whole order, as of its last review.';
comment on column payhook.order_problems.id is 'Rises with time.';
comment on column payhook.order_problems.provider is 'The provider''s name in the configuration.';
comment on column payhook.order_problems.account is 'The account''s name in the configuration.';
comment on column payhook.order_problems.reason is 'Why a person should look, such as unreadable, paid_twice or stuck.';
comment on column payhook.order_problems.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.order_problems.payment_id is 'The provider''s id for the payment.';
comment on column payhook.order_problems.detail is 'What is wrong, in words for a person.';
comment on column payhook.order_problems.since is 'Since when it holds.';
comment on column payhook.order_problems.evidence is 'What the row rests on. If that changes, it is a new problem.';

create table payhook.acknowledged_items (
    id bigint generated always as identity constraint acknowledged_items_id primary key,
    ref text collate "C" not null,
    provider text collate "C" not null,
    account text collate "C" not null,
    payment_id text collate "C",
    event_id bigint
);
create index acknowledged_items_by_ref on payhook.acknowledged_items (ref);
comment on table payhook.acknowledged_items is
    'Internal: the payments and events that are acknowledged, each under the ref whose news would bring it back.';
comment on column payhook.acknowledged_items.id is 'Rises with time.';
comment on column payhook.acknowledged_items.ref is 'Its order ref or, failing that, its payment''s or its own id.';
comment on column payhook.acknowledged_items.provider is 'The provider''s name in the configuration.';
comment on column payhook.acknowledged_items.account is 'The account''s name in the configuration.';
comment on column payhook.acknowledged_items.payment_id is 'The provider''s id for the payment.';
comment on column payhook.acknowledged_items.event_id is 'The id in events, where the item is an event.';
insert into payhook.acknowledged_items (ref, provider, account, payment_id, event_id)
select distinct coalesce(order_ref, payment_id, event_id::text), provider, account, payment_id, event_id
from payhook.acknowledgements where payment_id is not null or event_id is not null;

create table payhook.review_progress (
    only_row boolean not null default true constraint review_progress_key primary key check (only_row),
    expected_through timestamptz not null
);
comment on table payhook.review_progress is 'Internal: how far the search for overdue orders has come.';
comment on column payhook.review_progress.only_row is 'Keeps the table to one row.';
comment on column payhook.review_progress.expected_through is
    'Orders first registered up to this time have been looked at.';
insert into payhook.review_progress values (true, '-infinity');

create table payhook.repair_queue (
    id bigint generated always as identity constraint repair_queue_id primary key,
    provider text collate "C" not null,
    account text collate "C" not null,
    payment_id text collate "C",
    event_id bigint
);
comment on table payhook.repair_queue is
    'Internal: what an earlier release wrote, until a replica of this one has read it again.';
comment on column payhook.repair_queue.id is 'Rises with time.';
comment on column payhook.repair_queue.provider is 'The provider''s name in the configuration.';
comment on column payhook.repair_queue.account is 'The account''s name in the configuration.';
comment on column payhook.repair_queue.payment_id is 'The payment that it wrote.';
comment on column payhook.repair_queue.event_id is 'The event that it did not understand.';

create table payhook.erased_bodies (
    hash bytea constraint erased_bodies_key primary key
);
comment on table payhook.erased_bodies is
    'Internal: lets a body that was erased be known again, so that rejections does not bring it back.';
comment on column payhook.erased_bodies.hash is 'SHA-256 of the body.';

-- The locks that hold up webhooks come last, so that they are held for the least time.
alter table payhook.acknowledgements add column evidence text, add column registration_seen timestamptz,
    add column is_for_payment_alone boolean not null default false;
alter table payhook.status_checks add column registration_seen timestamptz;
alter table payhook.stored_events add column voided_at timestamptz, add column voided_by text,
    add column void_note text, add column is_acknowledged boolean not null default false;
alter table payhook.stored_payments add column order_updated_at timestamptz,
    add column is_acknowledged boolean not null default false;
comment on column payhook.stored_payments.is_acknowledged is
    'All of its rows in needs_attention were acknowledged, as of its last review.';
comment on column payhook.stored_events.is_acknowledged is
    'All of its rows in needs_attention were acknowledged, as of its last review.';
comment on column payhook.acknowledgements.is_for_payment_alone is
    'Its order had over 200 events, so only news of its own payment brings the row back.';
comment on column payhook.stored_payments.order_updated_at is
    'On an order''s best attempt, when another of its attempts last changed, if that was later.';
comment on column payhook.acknowledgements.evidence is
    'What the row rested on. NULL if the first release acknowledged it.';
comment on column payhook.acknowledgements.registration_seen is 'The order''s renewed_at when it was acknowledged.';
comment on column payhook.status_checks.registration_seen is
    'The order''s committed renewed_at before the call was made.';
comment on column payhook.stored_events.voided_at is 'When a person voided it. NULL while it counts.';
comment on column payhook.stored_events.voided_by is 'Who voided it.';
comment on column payhook.stored_events.void_note is 'Why it was voided.';
