-- Format 4 stores each order as a row. The earlier format goes on serving until migration 27, so this one only adds.

-- This lock stops no webhook, so it may wait long enough for autovacuum to give way.
set local lock_timeout = '3s';
lock table payhook.stored_events, payhook.stored_payments, payhook.expected_orders, payhook.cancellations,
    payhook.stored_movements in share update exclusive mode;
set local lock_timeout = '100ms';

create table payhook.stored_orders (
    provider text collate "C" not null,
    account text collate "C" not null,
    order_ref text collate "C" not null,
    direction text collate "C" not null,
    state payhook.order_state,
    amount numeric,
    currency text,
    refunded_amount numeric,
    payment_id text collate "C",
    attempts integer,
    updated_at timestamptz not null,
    shop text collate "C",
    cleared boolean,
    order_key text collate "C" constraint orders_key primary key,
    expected_amount numeric,
    expected_currency text,
    paid_amount numeric,
    kept_amount numeric,
    canceled_at timestamptz,
    doubts text[],
    missing_amount numeric,
    owed_amount numeric,
    kept_currency text,
    paid_at timestamptz,
    created_at timestamptz not null,
    registered_at timestamptz,
    rule_version integer not null,
    holds_money boolean,
    is_awaited boolean,
    is_known boolean,
    is_direction_named boolean
);
create index orders_by_ref on payhook.stored_orders (order_ref);
create index orders_by_payment on payhook.stored_orders (payment_id) where payment_id is not null;
create index orders_by_time on payhook.stored_orders (updated_at) where state is not null;
create index orders_by_provider on payhook.stored_orders (provider, updated_at) where state is not null;
-- Most orders end as succeeded and cleared, where an index would not narrow anything.
create index orders_by_state on payhook.stored_orders (state, updated_at) where state <> 'succeeded';
create index orders_not_cleared on payhook.stored_orders (updated_at) where not cleared and state is not null;
create index orders_held on payhook.stored_orders (updated_at) where holds_money and not cleared;
create index orders_awaited on payhook.stored_orders (registered_at) where is_awaited;
create index orders_by_rule_version on payhook.stored_orders (rule_version);
comment on table payhook.stored_orders is 'Internal: each order as it was last refreshed. Read orders, which never lags.';
comment on column payhook.stored_orders.provider is 'The provider of its best attempt, as the configuration names it.';
comment on column payhook.stored_orders.account is 'The account of its best attempt, as the configuration names it.';
comment on column payhook.stored_orders.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.stored_orders.direction is 'payin or payout.';
comment on column payhook.stored_orders.state is 'The best attempt''s state, refunds and disputes included.';
comment on column payhook.stored_orders.amount is 'The best attempt''s amount. NULL if not known.';
comment on column payhook.stored_orders.currency is 'The best attempt''s currency, in upper case.';
comment on column payhook.stored_orders.refunded_amount is 'The sum of the best attempt''s succeeded refunds.';
comment on column payhook.stored_orders.payment_id is 'The best attempt, whose state, amount and refunded_amount are shown.';
comment on column payhook.stored_orders.attempts is 'How many payments the order has.';
comment on column payhook.stored_orders.updated_at is
    'The latest change of an attempt, or the latest clearance, withdrawal or cancellation.';
comment on column payhook.stored_orders.shop is 'The shop of the order''s accounts. NULL if they have none.';
comment on column payhook.stored_orders.cleared is 'Whether it can be treated as paid in full: the one flag to ship on. Never NULL.';
comment on column payhook.stored_orders.order_key is 'Tells it from every other order. It never changes.';
comment on column payhook.stored_orders.expected_amount is 'The amount that was last registered. NULL if none was ever given.';
comment on column payhook.stored_orders.expected_currency is 'The currency that was last registered. NULL if none was ever given.';
comment on column payhook.stored_orders.paid_amount is 'The sum of its paid attempts. NULL if one is unknown, or currencies differ.';
comment on column payhook.stored_orders.kept_amount is 'The same, less refunds made or under way, and less what is disputed.';
comment on column payhook.stored_orders.canceled_at is 'When cancel_order canceled it. NULL if it has not.';
comment on column payhook.stored_orders.doubts is 'The reasons that keep it from being cleared and are not overruled, sorted.';
comment on column payhook.stored_orders.missing_amount is 'How far kept_amount is below the total. NULL if they cannot be compared.';
comment on column payhook.stored_orders.owed_amount is 'How far it is above the total, or all of it if the order is canceled.';
comment on column payhook.stored_orders.kept_currency is 'The currency of kept_amount or, while nothing is kept, of paid_amount.';
comment on column payhook.stored_orders.paid_at is 'When the last of its paid attempts was paid. NULL while none is.';
comment on column payhook.stored_orders.created_at is 'When it was first registered, canceled or heard of.';
comment on column payhook.stored_orders.registered_at is 'When it was last registered. NULL if it never was.';
comment on column payhook.stored_orders.rule_version is 'The version of the rule and the settings that it was judged by.';
comment on column payhook.stored_orders.holds_money is 'One of its attempts is paid, and has not all gone back.';
comment on column payhook.stored_orders.is_awaited is 'It is registered, and has no event.';
comment on column payhook.stored_orders.is_known is 'It has an attempt, or is registered or canceled. If not, the row only keeps its key.';
comment on column payhook.stored_orders.is_direction_named is 'An attempt, a registration or a cancellation names its direction.';

create table payhook.marks (
    id bigint generated always as identity,
    marked_at timestamptz not null default clock_timestamp(),
    transaction_id xid8 not null default pg_current_xact_id(),
    priority smallint not null,
    may_change_cleared boolean not null,
    ref text collate "C" not null,
    provider text collate "C",
    account text collate "C",
    told_direction text collate "C",
    told_after pg_snapshot,
    constraint marks_key primary key (ref, id)
) with (vacuum_truncate = false);
create index marks_in_turn on payhook.marks (priority, id);
comment on table payhook.marks is 'Internal: each change to what an order or a problem rests on, until its ref is refreshed.';
comment on column payhook.marks.id is 'Rises with time.';
comment on column payhook.marks.marked_at is 'A problem that the change brings is listed since then. It is -infinity for an upgrade''s change.';
comment on column payhook.marks.transaction_id is 'The transaction that made the change.';
comment on column payhook.marks.priority is '1 if a row of the feed may be waiting for the refresh, 3 for bulk work, and otherwise 2.';
comment on column payhook.marks.may_change_cleared is 'False for a change such as an acknowledgement, which cannot.';
comment on column payhook.marks.ref is 'An order ref, or the name of a payment or an event that has none.';
comment on column payhook.marks.provider is 'The provider through which the change came.';
comment on column payhook.marks.account is 'The account through which the change came.';
comment on column payhook.marks.told_direction is 'If the change came with a row in the feed, the direction in that row.';
comment on column payhook.marks.told_after is 'If it did, the transactions that had committed before that row.';

create table payhook.rule_versions (
    only_row boolean not null default true constraint rule_versions_key primary key check (only_row),
    current integer not null,
    installed integer not null,
    changed_at timestamptz not null
);
insert into payhook.rule_versions values (true, 0, 0, '-infinity');
comment on table payhook.rule_versions is 'Internal: counts the changes to the rule and its settings. Each makes every stored order stale.';
comment on column payhook.rule_versions.only_row is 'Keeps the table to one row.';
comment on column payhook.rule_versions.current is 'Rises with each release that is installed, and each change of settings.';
comment on column payhook.rule_versions.installed is 'What current became when this release was installed.';
comment on column payhook.rule_versions.changed_at is 'When the settings last changed.';

create table payhook.replaced_totals (
    id bigint generated always as identity constraint replaced_totals_id primary key,
    provider text collate "C" not null,
    account text collate "C" not null,
    order_ref text collate "C" not null,
    direction text collate "C" not null,
    amount numeric,
    currency text,
    new_amount numeric,
    new_currency text,
    replaced_at timestamptz not null default clock_timestamp(),
    replaced_by text not null
);
create index replaced_totals_by_order on payhook.replaced_totals (order_ref);
comment on table payhook.replaced_totals is 'Each total that a later registration replaced.';
comment on column payhook.replaced_totals.id is 'Rises with time.';
comment on column payhook.replaced_totals.provider is 'The provider that the later registration named.';
comment on column payhook.replaced_totals.account is 'The account that it named.';
comment on column payhook.replaced_totals.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.replaced_totals.direction is 'payin or payout, or either if it named none.';
comment on column payhook.replaced_totals.amount is 'The amount until then. NULL if none had been given.';
comment on column payhook.replaced_totals.currency is 'The currency until then. NULL if none had been given.';
comment on column payhook.replaced_totals.new_amount is 'The amount from then on.';
comment on column payhook.replaced_totals.new_currency is 'The currency from then on.';
comment on column payhook.replaced_totals.replaced_at is 'When it was replaced.';
comment on column payhook.replaced_totals.replaced_by is 'Who replaced it.';

create table payhook.actions (
    id bigint generated always as identity constraint actions_id primary key,
    at timestamptz not null default now(),
    actor text not null,
    action text not null,
    provider text collate "C",
    account text collate "C",
    order_ref text collate "C",
    payment_id text collate "C",
    detail text,
    note text
);
create index actions_by_order on payhook.actions (order_ref);
comment on table payhook.actions is 'Internal: the rows of audit that no other table holds.';
comment on column payhook.actions.id is 'Rises with time.';
comment on column payhook.actions.at is 'When it was done.';
comment on column payhook.actions.actor is 'A person''s name, an [api] section''s, or else the database role.';
comment on column payhook.actions.action is
    'change_total, cancel, clear, withdraw, acknowledge, void, unvoid, import, history, erase, prune, export or dismiss.';
comment on column payhook.actions.provider is 'The provider, as the configuration names it. NULL if it was about no one provider.';
comment on column payhook.actions.account is 'The account, as the configuration names it. NULL if it was about no one account.';
comment on column payhook.actions.order_ref is 'The merchant''s own reference for the order. NULL if it was about no one order.';
comment on column payhook.actions.payment_id is 'The payment that it was about, if it was about one.';
comment on column payhook.actions.detail is 'What was done, in words for a person.';
comment on column payhook.actions.note is 'Why, as the actor said.';

create table payhook.hourly_counts (
    hour timestamptz not null,
    provider text collate "C" not null,
    account text collate "C" not null,
    kind text collate "C" not null,
    code text collate "C" not null,
    count bigint not null,
    constraint hourly_counts_key primary key (hour, provider, account, kind, code)
);
comment on table payhook.hourly_counts is 'Internal: what the replicas have counted in each hour of the last 15 days.';
comment on column payhook.hourly_counts.hour is 'When the hour began.';
comment on column payhook.hourly_counts.provider is 'The provider, as the configuration names it.';
comment on column payhook.hourly_counts.account is 'The account. It is empty for a request to none.';
comment on column payhook.hourly_counts.kind is 'event, refused, not_kept (a refused request that could be genuine), or a pay-in''s paid or declined.';
comment on column payhook.hourly_counts.code is 'The decline_code of those that were declined. Otherwise it is empty.';
comment on column payhook.hourly_counts.count is 'How many there were.';

alter table payhook.rejudged_orders add column was_cleared boolean;
comment on table payhook.rejudged_orders is 'The orders that an upgrade''s new rule judged otherwise than the old one.';
comment on column payhook.rejudged_orders.cleared is 'What it is since. The feed got a row only if that is false.';
comment on column payhook.rejudged_orders.was_cleared is
    'What it was before. If both are true, the upgrade has cleared it as a person would. NULL before format 4.';

-- The next migrations convert what is stored, beside traffic. These triggers note what changes meanwhile, and
-- migration 27 converts that again and drops them.
create table payhook.changed_refs (ref text collate "C");
create function payhook.note_changed_ref() returns trigger
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
    insert into payhook.changed_refs
    select distinct coalesce(r ->> 'order_ref', 'payment ' || (r ->> 'payment_id'), 'event ' || (r ->> 'id'))
    from unnest(array[to_jsonb(old), to_jsonb(new)]) r where r is not null;
    return null;
end $$;

-- The locks that hold up webhooks come last, so that they are held for the least time.
alter table payhook.expected_orders add column direction text collate "C" not null default 'either';
comment on column payhook.expected_orders.direction is 'payin or payout, or either if the registration named none.';
comment on column payhook.cancellations.direction is 'payin or payout, or either if the cancellation named none.';
create trigger note_changed_ref after insert or update or delete on payhook.expected_orders
    for each row execute function payhook.note_changed_ref();
create trigger note_changed_ref after insert on payhook.cancellations for each row execute function payhook.note_changed_ref();

lock table payhook.stored_events;
create trigger note_changed_ref after insert or update on payhook.stored_events
    for each row when (new.unclear or new.unreadable is not null) execute function payhook.note_changed_ref();
create trigger note_changed_ref after insert or update on payhook.stored_payments
    for each row execute function payhook.note_changed_ref();

alter table payhook.stored_payments add column kept_amount numeric, add column disputed_amount numeric default 0,
    add column paid_at timestamptz, add column decline_code text, add column is_plain boolean;
comment on column payhook.stored_payments.kept_amount is
    'Its amount less its refunds and disputes. NULL if that is unknown, or if its state is its outcome, so that nothing went back.';
comment on column payhook.stored_payments.disputed_amount is 'The sum of its disputes and chargebacks that stand. NULL if unknown.';
comment on column payhook.stored_payments.paid_at is 'When it was paid, dated as in the books. NULL while it is not paid.';
comment on column payhook.stored_payments.decline_code is
    'Set once any try was declined or failed: the provider''s most exact code, or else its status.';
comment on column payhook.stored_payments.is_plain is 'Its columns hold all that its events say, so a further outcome can replace them unread.';

-- Movements are added under the feed's lock, so ids from the feed's sequence become visible in their own order.
alter table payhook.stored_movements add column id bigint, add column is_correction boolean;
alter table payhook.stored_movements alter column id set default nextval('payhook.feed_end');
comment on column payhook.stored_movements.id is 'Unique, and rises in the order in which the rows were recorded.';
comment on column payhook.stored_movements.is_correction is 'It takes back a row that was wrong. NULL if it was recorded before format 4.';
comment on column payhook.stored_movements.amount is 'Positive towards the merchant.';
comment on column payhook.stored_movements.occurred_at is
    'The earliest of the provider''s own times for it. Without one, when payhook first received an event that reports it.';
