-- One cache of each order's verdict and problems, and what the rule of an order's balance needs.
--
-- It only adds, because the last release's functions run until today's are installed. That step converts what is
-- stored and drops what is no longer used: see src/store/format_2.

-- This lock stops no webhook, so it may wait long enough for autovacuum to give way.
set local lock_timeout = '3s';
lock table payhook.stored_payments, payhook.stored_deliveries, payhook.expected_orders in share update exclusive mode;
set local lock_timeout = '100ms';

-- What the rule says of an order. The first three name it, by its best attempt. `attempts` is NULL past a hundred.
create type payhook.verdict as (
    provider text collate "C", account text collate "C", direction text collate "C", attempts integer,
    expected_amount numeric, expected_currency text, canceled_at timestamptz, paid_amount numeric, kept_amount numeric,
    missing_amount numeric, owed_amount numeric, doubts text[], cleared boolean
);

-- A row of needs_attention. `facts` are the values that it rests on: if they change, it is another problem.
create type payhook.problem as (
    provider text collate "C", account text collate "C", reason text, order_ref text collate "C",
    payment_id text collate "C", event_id bigint, detail text collate "C", since timestamptz, facts text collate "C"
);

create type payhook.judgement as (
    verdict payhook.verdict, holds_money boolean, problems payhook.problem[], obstacles payhook.problem[]
);

-- What an acknowledgement remembers, so that it can tell news.
create type payhook.seen as (events bigint, registered_at timestamptz, is_for_payment_alone boolean);

-- Why a subject must be reviewed. src/domain/feed.rs explains each.
create type payhook.cause as enum ('announced', 'unannounced', 'owed', 'new_rule', 'attention', 'acknowledged');

-- What the writer does with one payment of a batch. src/store/schema/write/step_for.sql explains each.
create type payhook.write_step as enum (
    'insert', 'change_order', 'change_state', 'change_problems', 'change_words', 'change_ledger', 'no_change',
    'duplicate', 'stale', 'held'
);

-- payment_row, with two more fields.
create type payhook.folded_payment as (
    place integer, revision bigint, state payhook.order_state, outcome payhook.order_state,
    provider text, account text, payment_id text, order_ref text, direction text, ledger text, concerns text,
    amount text, currency text, refunded_amount text, asked_amount text, method text, asked_currency text,
    provider_status text, provider_sub_status text, error_code text, error_message text,
    conflicts text[], refunds_differ boolean
);

create table payhook.reviews (
    subject text collate "C" constraint reviews_key primary key,
    verdicts payhook.verdict[] not null,
    is_withheld boolean not null
);
create index reviews_withheld on payhook.reviews (is_withheld) where is_withheld;
comment on table payhook.reviews is 'Internal: the cache. What the rule last said of each subject that is not plain.';
comment on column payhook.reviews.subject is 'An order ref, or the name of a payment or event that has none.';
comment on column payhook.reviews.verdicts is 'One for each order that has the ref.';
comment on column payhook.reviews.is_withheld is 'One of those orders is succeeded, and yet not cleared.';

create table payhook.stored_problems (
    provider text collate "C" not null,
    account text collate "C" not null,
    reason text not null,
    order_ref text collate "C",
    payment_id text collate "C",
    event_id bigint,
    detail text collate "C" not null,
    since timestamptz not null,
    facts text collate "C",
    subject text collate "C" not null,
    id bigint generated always as identity,
    constraint problems_key primary key (subject, id)
);
create index problems_by_order on payhook.stored_problems (order_ref);
create index problems_by_payment on payhook.stored_problems (coalesce(payment_id, subject));
comment on table payhook.stored_problems is 'Internal: the problems that each subject''s last review left listed.';
comment on column payhook.stored_problems.provider is 'The provider''s name in the configuration.';
comment on column payhook.stored_problems.account is 'The account''s name in the configuration.';
comment on column payhook.stored_problems.reason is 'Why a person should look, such as unreadable, paid_twice or stuck.';
comment on column payhook.stored_problems.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.stored_problems.payment_id is 'The provider''s id for the payment.';
comment on column payhook.stored_problems.event_id is 'The id in events, where the row is about one event.';
comment on column payhook.stored_problems.detail is 'What is wrong and what to do, in words for a person.';
comment on column payhook.stored_problems.since is 'When the row came to say what it says now.';
comment on column payhook.stored_problems.facts is 'The values that it rests on. If they change, it is another problem.';
comment on column payhook.stored_problems.subject is 'An order ref, or the name of a payment or event that has none.';
comment on column payhook.stored_problems.id is 'Tells a subject''s rows apart.';

create table payhook.review_causes (
    id bigint generated by default as identity,
    subject text collate "C" not null,
    cause payhook.cause not null,
    priority smallint not null default 3,
    happened_at timestamptz not null default clock_timestamp(),
    provider text collate "C",
    account text collate "C",
    direction text collate "C",
    follows bigint[],
    constraint review_causes_key primary key (subject, id)
);
create index review_causes_in_turn on payhook.review_causes (priority, id);
comment on table payhook.review_causes is 'Internal: what has happened to each subject since its last review.';
comment on column payhook.review_causes.id is 'Rises with time. The rows that a sweep adds have the sweep''s id.';
comment on column payhook.review_causes.subject is 'An order ref, or the name of a payment or event that has none.';
comment on column payhook.review_causes.cause is 'What it may mean for the feed.';
comment on column payhook.review_causes.priority is
    '1 if a row of the feed may be waiting for it, 2 if that is unlikely, 3 for bulk work, and 4 if the rule found no change.';
comment on column payhook.review_causes.happened_at is 'A problem that it brings is listed since then.';
comment on column payhook.review_causes.provider is 'If it is announced, the provider in its row of the feed.';
comment on column payhook.review_causes.account is 'If it is announced, the account in that row.';
comment on column payhook.review_causes.direction is 'If it is announced, the direction in that row.';
comment on column payhook.review_causes.follows is 'If it is announced, the causes that had committed before it.';

create table payhook.review_sweeps (
    id bigint not null default nextval('payhook.review_causes_id_seq') constraint review_sweeps_key primary key,
    cause payhook.cause not null,
    happened_at timestamptz not null default clock_timestamp(),
    regrouped text[] not null default '{}',
    swept_through text collate "C" not null default ''
);
comment on table payhook.review_sweeps is 'Internal: causes that bear on every subject, as a new rule or setting does.';
comment on column payhook.review_sweeps.id is 'Taken from the ids of review_causes.';
comment on column payhook.review_sweeps.cause is 'What it may mean for the feed.';
comment on column payhook.review_sweeps.happened_at is 'A problem that it brings is listed since then.';
comment on column payhook.review_sweeps.regrouped is 'The accounts that changed their shop, as provider.account.';
comment on column payhook.review_sweeps.swept_through is 'The last payment id or registered ref that it has queued.';

create table payhook.rejudged_orders (
    id bigint generated always as identity constraint rejudged_orders_id primary key,
    provider text collate "C" not null,
    account text collate "C" not null,
    order_ref text collate "C" not null,
    direction text collate "C" not null,
    cleared boolean not null,
    rejudged_at timestamptz not null default now()
);
comment on table payhook.rejudged_orders is 'The orders whose cleared was changed by an upgrade, through a new rule.';
comment on column payhook.rejudged_orders.id is 'Rises with time.';
comment on column payhook.rejudged_orders.provider is 'The provider''s name in the configuration.';
comment on column payhook.rejudged_orders.account is 'The account''s name in the configuration.';
comment on column payhook.rejudged_orders.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.rejudged_orders.direction is 'payin or payout.';
comment on column payhook.rejudged_orders.cleared is 'What it became. The feed got a row only if that is false.';
comment on column payhook.rejudged_orders.rejudged_at is 'When that was found.';

create table payhook.cancellations (
    provider text collate "C" not null,
    account text collate "C" not null,
    order_ref text collate "C" not null,
    direction text collate "C" not null,
    canceled_by text not null,
    canceled_at timestamptz not null default clock_timestamp(),
    note text,
    constraint cancellations_key primary key (order_ref, provider, account, direction),
    constraint canceled_order_ref_has_1_to_1024_bytes check (octet_length(order_ref) between 1 and 1024)
);
comment on table payhook.cancellations is 'The orders that were canceled through cancel_order.';
comment on column payhook.cancellations.provider is 'The provider''s name in the configuration.';
comment on column payhook.cancellations.account is 'The account''s name in the configuration.';
comment on column payhook.cancellations.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.cancellations.direction is 'payin or payout.';
comment on column payhook.cancellations.canceled_by is 'Who canceled it.';
comment on column payhook.cancellations.canceled_at is 'When they did.';
comment on column payhook.cancellations.note is 'Why they did.';

-- The locks that hold up webhooks come last, so that they are held for the least time.
alter table payhook.clearances add column direction text collate "C", add column facts text collate "C",
    add column withdrawn_by text, add column withdrawal_note text;
comment on column payhook.clearances.direction is 'payin or payout. NULL, for either, if an earlier release stored it.';
comment on column payhook.clearances.facts is 'The values that were overruled. A doubt with other values counts.';
comment on column payhook.clearances.withdrawn_by is 'Who took it back, if anyone did.';
comment on column payhook.clearances.withdrawal_note is 'Why they did.';
comment on column payhook.clearances.reason is 'The doubt, or not_covered for a shortfall that is no doubt.';
comment on column payhook.clearances.evidence is 'What the doubt said, in words.';
comment on column payhook.clearances.lapsed_at is 'When it was withdrawn, or an earlier release ended it.';

alter table payhook.acknowledgements add column facts text collate "C", add column withdrawn_at timestamptz;
comment on column payhook.acknowledgements.facts is 'The values that the row rested on. NULL stands for any.';
comment on column payhook.acknowledgements.withdrawn_at is 'When withdraw_clearance ended it.';
comment on column payhook.acknowledgements.evidence is 'What the row said, in words.';

alter table payhook.review_progress add column hash_through integer not null default 0;
comment on column payhook.review_progress.hash_through is 'Among those of that very time, the hash of the last ref.';

alter table payhook.stored_deliveries add column order_lane bigint, add column order_ref text collate "C";
comment on column payhook.stored_deliveries.order_ref is 'The order ref in its change.';
comment on column payhook.stored_deliveries.order_lane is 'A hash of its destination and its order''s key.';

alter table payhook.expected_orders add column claimed_at timestamptz;
comment on column payhook.expected_orders.claimed_at is 'When claim_resend last answered true for it.';

alter table payhook.stored_accounts add column amount_tolerance numeric, add column stuck_after interval,
    add column lists_abandoned boolean;
comment on column payhook.stored_accounts.amount_tolerance is 'As a share of the total. NULL if it is not set.';
comment on column payhook.stored_accounts.stuck_after is 'NULL if it is not set, or is off.';
comment on column payhook.stored_accounts.lists_abandoned is 'False if stuck_after is off, and otherwise NULL.';

alter table payhook.stored_payments add column conflicts text[], add column refunds_differ boolean;
comment on column payhook.stored_payments.conflicts is 'What its events disagree on: the facts of conflicting_statuses.';
comment on column payhook.stored_payments.refunds_differ is 'True if its refunds with no id differ in amount.';
