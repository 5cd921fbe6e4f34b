-- The switch to format 4. It commits together with today's views and functions, and from then on a replica of an
-- earlier format can store, judge and forward nothing. Webhooks wait only from part 3 on.

-- 1. Convert the rest, and then again what has changed since migration 25, until little is left.

-- An event that is ignored no longer counts as news for an acknowledgement.
update payhook.acknowledgements a set events_seen = events_seen - ignored.events from (
    select a.id, count(*) as events from payhook.acknowledgements a, lateral (
        select e.id, e.received_at, e.facts from payhook.stored_events e
        where e.order_ref = a.order_ref and not a.is_for_payment_alone
            and payhook.earlier_key(e.provider, e.account, '', '') = payhook.earlier_key(a.provider, a.account, '', '')
        union
        select e.id, e.received_at, e.facts from (
            select a.payment_id, a.provider, a.account
            union
            select p.payment_id, p.provider, p.account from payhook.stored_payments p
            where p.order_ref = a.order_ref and not a.is_for_payment_alone
                and payhook.earlier_key(p.provider, p.account, '', '') = payhook.earlier_key(a.provider, a.account, '', '')
        ) p join payhook.stored_events e using (payment_id, provider, account)
    ) e
    where a.acknowledged_by <> 'the upgrade' and e.received_at <= a.acknowledged_at and starts_with(e.facts, '{"claim":"ignored"')
    group by a.id
) ignored where a.id = ignored.id;

-- Where an account's last webhook is not known yet.
insert into payhook.account_activity as a (provider, account, first_started_at, last_webhook_at)
select provider, account, now(), max(received_at) from payhook.stored_events
where source = 'webhook' and (select bool_and(is_backfilled) is not true from payhook.account_activity) group by 1, 2
on conflict on constraint account_activity_key do update set last_webhook_at = greatest(a.last_webhook_at, excluded.last_webhook_at);

create function payhook.carry_over_changes() returns integer
language plpgsql as $$
declare
    refs text[];
begin
    with taken as (delete from payhook.changed_refs returning ref) select array_agg(distinct ref) into refs from taken;
    if refs is not null then
        perform payhook.carry_over_payments(refs), payhook.carry_over_orders(refs);
    end if;
    return coalesce(cardinality(refs), 0);
end $$;

do $$ begin
    for round in 1..20 loop
        exit when payhook.carry_over_changes() < 1000;
    end loop;
end $$;

-- 2. Stop the earlier format's jobs, and convert what people said under format 1 or 2.

-- These locks stop no webhook, so they may wait long enough for autovacuum to give way. The first are those of the
-- earlier jobs, which would otherwise wait for one view while they held another that is needed here.
set local lock_timeout = '3s';
select pg_advisory_xact_lock(1885436264, 3), pg_advisory_xact_lock(1885436264, 4);
select pg_advisory_xact_lock(1885436265, hashtext(destination)) from payhook.destinations;
lock table payhook.stored_events, payhook.stored_payments, payhook.expected_orders, payhook.stored_problems,
    payhook.review_causes, payhook.reviews, payhook.acknowledgements, payhook.clearances in share update exclusive mode;
set local lock_timeout = '100ms';

-- Format 2 named a payment's conflicts only in a sentence.
create function payhook.earlier_conflicts(concerns jsonb) returns text[]
language sql immutable as $$
    select array_agg(coalesce(m[1], m[2], 'refund ' || coalesce(regexp_replace(m[3], '\\(.)', '\1', 'g'), '')) order by place)
    from regexp_matches(concerns ->> 'conflicting_statuses', 'both \w+ and (\w+)\. |differ in ([a-z ]+)\. '
        '|(?:A refund|Refund "((?:[^"\\]|\\.)*)") was reported both succeeded and failed or canceled\. ', 'g')
        with ordinality found (m, place)
$$;

do $$ begin
    if to_regclass('payhook.watched_orders') is null then
        return;
    end if;
    update payhook.stored_deliveries d set order_ref = (select c.order_ref from payhook.stored_changes c where c.position = d.position);
    -- The first format's acknowledgements have only their time to say which registration they saw.
    update payhook.acknowledgements a set registration_seen = (
        select max(x.renewed_at) from payhook.expected_orders x
        where (x.order_ref, x.provider, x.account) = (a.order_ref, a.provider, a.account) and x.renewed_at <= a.acknowledged_at
    ) where a.evidence is null;
    if to_regproc('payhook.doubts') is null then
        return;
    end if;

    -- Format 2 keyed clearances on sentences. Those that hold now get the facts of today, and a problem of the balance
    -- is named by its order's best attempt.
    with holding as materialized (
        select c.id, o, p, e from payhook.clearances c
            join payhook.stored_orders o on o.order_ref = c.order_ref and o.state is not null
                and o.order_key = payhook.earlier_key(c.provider, c.account, o.direction, c.order_ref)
            left join payhook.stored_payments p on (p.payment_id, p.provider, p.account) = (c.payment_id, c.provider, c.account)
            left join payhook.stored_events e on e.id = c.event_id
        where c.lapsed_at is null and c.facts is null and exists (
            select from payhook.doubts(c.provider, c.account, c.order_ref, o.direction) d
            where (d.provider, d.account, d.reason, d.evidence, d.payment_id, d.event_id)
                is not distinct from (c.provider, c.account, c.reason, c.evidence, c.payment_id, c.event_id)
        ) and not exists (
            -- An order now has one amount_mismatch, which is overruled only if all of them were.
            select from payhook.doubts(c.provider, c.account, c.order_ref, o.direction) d
            where c.reason = 'amount_mismatch' and d.reason = c.reason and not d.overruled)
    )
    update payhook.clearances c set
        direction = case when c.event_id is null then (o).direction end,
        provider = case c.reason when 'amount_mismatch' then (o).provider else c.provider end,
        account = case c.reason when 'amount_mismatch' then (o).account else c.account end,
        payment_id = case c.reason when 'amount_mismatch' then (o).payment_id else c.payment_id end,
        facts = case c.reason
            when 'amount_mismatch' then (select facts from payhook.earlier_balance(o))
            when 'conflicting_statuses' then jsonb_build_array((p).outcome, trim_scale((p).amount), (p).currency,
                payhook.earlier_conflicts((p).concerns))::text
            when 'unexpected' then concat_ws(' ', trim_scale((p).amount), (p).currency)
            when 'unreadable' then case when (e).facts is null then 'whole' else 'part' end
            else coalesce((e).provider_status, '')
        end
    from holding where holding.id = c.id;

    -- So it did acknowledgements. One that hides its row now keeps NULL for its facts, which stands for any.
    with listed as materialized (
        select distinct reason, coalesce(order_ref, payment_id, event_id::text) as ref,
            case when reason not in ('amount_mismatch', 'paid_twice') then concat(payment_id, ' ', event_id) else '' end as part
        from payhook.needs_attention where reason not in ('undelivered', 'stuck', 'overdue')
    )
    update payhook.acknowledgements a set facts = evidence
    where reason in ('stuck', 'overdue', 'silent', 'undelivered', 'not_created', 'unclear_status', 'unexpected')
        or (reason, coalesce(order_ref, payment_id, event_id::text),
            case when reason not in ('amount_mismatch', 'paid_twice') then concat(payment_id, ' ', event_id) else '' end) in (table listed);
    update payhook.acknowledgements a set (provider, account, payment_id) = (o.provider, o.account, o.payment_id)
    from payhook.stored_orders o
    where a.reason in ('amount_mismatch', 'paid_twice') and a.facts is null and a.evidence is not null and o.order_ref = a.order_ref
        and o.order_key = payhook.earlier_key(a.provider, a.account, coalesce((
            select p.direction from payhook.stored_payments p
            where (p.payment_id, p.provider, p.account) = (a.payment_id, a.provider, a.account)), o.direction), a.order_ref);

    update payhook.rights set privilege = privilege || '(text, text, text, text)'
    where privilege = 'execute on function payhook.clear_order';
end $$;

-- The audit finds an order's rows by its ref.
alter table payhook.corrections add column order_ref text collate "C";
comment on column payhook.corrections.order_ref is 'The order that the event belonged to. NULL if it had none.';
update payhook.corrections c set order_ref = coalesce(e.order_ref, p.order_ref)
from payhook.stored_events e left join payhook.stored_payments p using (payment_id, provider, account) where e.id = c.event_id;
create index corrections_by_order on payhook.corrections (order_ref);
create index erasures_by_order on payhook.erasures (order_ref);
create index acknowledgements_by_order on payhook.acknowledgements (order_ref);

insert into payhook.hourly_counts select hour, '', '', 'event', '', events from payhook.event_counts
union all
select date_trunc('hour', received_at, 'UTC'), provider, coalesce(account, ''), 'refused', '', count(*) from payhook.rejections group by 1, 2, 3;
drop table payhook.event_counts, payhook.event_count_progress;

-- What was refused before has no digests, so only recovering or dismissing it settles it.
alter table payhook.rejections add column may_be_genuine boolean not null default true, add column digests uuid[], add column dismissed_at timestamptz;
update payhook.rejections set may_be_genuine = false where body is null or case
    when provider = 'pis' then reason in ('missing_signature', 'invalid_payload') else coalesce(signature, other_signature) is null end;
comment on column payhook.rejections.may_be_genuine is 'It carries a signature, so it may be a provider''s.';
comment on column payhook.rejections.digests is 'What stored_events would know it by, under each account of its provider.';
comment on column payhook.rejections.dismissed_at is 'When a person said that it needs nobody. NULL if none has.';

-- 3. From here on webhooks and registrations wait. One that has begun with an earlier function fails, and is sent again.

lock table payhook.expected_orders, payhook.cancellations;
lock table payhook.stored_events, payhook.stored_payments, payhook.stored_movements, payhook.review_causes;
select payhook.carry_over_changes();

-- The rows of the feed that the earlier format still owed. Two changes in two transactions always earn a row.
create table payhook.owed_rows as
select subject as ref from payhook.review_causes
where cause in ('unannounced', 'owed') and priority < 4 and id not in (select unnest(follows) from payhook.review_causes);
do $$ begin
    if to_regclass('payhook.watched_orders') is not null then
        insert into payhook.owed_rows select order_ref from payhook.review_queue
        where cause not in ('told', 'harmless') and id not in (select unnest(covers) from payhook.review_queue);
        update payhook.stored_payments
        set conflicts = payhook.earlier_conflicts(concerns), concerns = nullif(concerns - 'amount_mismatch', '{}')
        where concerns is not null and concerns ?| '{conflicting_statuses, amount_mismatch}';
        drop trigger if exists guard_reading on payhook.stored_events;
    end if;
end $$;
insert into payhook.marks (ref, provider, account, priority, may_change_cleared, transaction_id)
select order_ref, provider, account, 1, true, unnest('{1, 2}'::xid8[]) from payhook.stored_orders
where order_ref in (table payhook.owed_rows);
insert into payhook.marks (ref, priority, may_change_cleared, marked_at)
select subject, 2, false, max(happened_at) from payhook.review_causes where priority < 4 group by 1
union all
select order_ref, 2, false, '-infinity' from payhook.status_checks where not_found_at is not null and result = 'not_found';

-- A cancellation used to name the pay-in when its caller named nothing. Before any payment, it may have meant the payout.
drop trigger if exists review on payhook.cancellations;
update payhook.cancellations c set direction = 'either'
where direction = 'payin' and not exists (select from payhook.stored_payments p where p.order_ref = c.order_ref);

-- 4. Drop the earlier formats' internals. Merchants build on the public views, so those are only emptied, and then
-- replaced in place. A public function that gains a parameter hands its grants to its successor.

do $$
declare
    name text;
    successor text;
    role text;
begin
    foreach name in array '{orders, needs_attention, deliveries}'::text[] loop
        execute format('create or replace view payhook.%I as select %s where false', name, (
            select string_agg(format('null::%s %s as %I', atttypid::regtype,
                case when attcollation <> 0 then 'collate ' || attcollation::regcollation end, attname), ', ' order by attnum)
            from pg_attribute where attrelid = ('payhook.' || name)::regclass and attnum > 0));
    end loop;

    for name, successor in values
        ('expect_order(text, text, text, numeric, text)',
            'expect_order(provider text, account text, order_ref text, amount numeric, currency text, direction text)'),
        ('clear_order(text, text, text, text)', 'clear_order(provider text, account text, order_ref text, note text, direction text)')
    loop
        continue when to_regprocedure('payhook.' || name) is null;
        execute format('create or replace function payhook.%s returns %s language plpgsql as ''begin end''',
            successor, (select prorettype::regtype from pg_proc where oid = to_regprocedure('payhook.' || name)));
        for role in
            select grantee::regrole from pg_proc, aclexplode(proacl) where oid = to_regprocedure('payhook.' || name) and grantee <> 0
        loop
            execute format('grant execute on function payhook.%s to %s', successor, role);
        end loop;
        execute 'drop function payhook.' || name;
    end loop;
end $$;
delete from payhook.rights where privilege = 'execute on function payhook.clear_order(text, text, text, text, text)';
update payhook.rights set privilege = case privilege
    when 'execute on function payhook.clear_order(text, text, text, text)' then 'execute on function payhook.clear_order'
    else replace(privilege, ', payhook.unbooked_writes', '')
end;

drop trigger note_changed_ref on payhook.expected_orders;
drop trigger note_changed_ref on payhook.cancellations;
drop trigger note_changed_ref on payhook.stored_events;
drop trigger note_changed_ref on payhook.stored_payments;
drop trigger if exists review on payhook.expected_orders;
drop trigger if exists review on payhook.stored_accounts;
drop trigger if exists review on payhook.stored_events;
drop trigger if exists keep_erased on payhook.rejections;
drop index payhook.payments_by_rank, payhook.payments_by_order_time, payhook.payments_by_state, payhook.payments_watched,
    payhook.payments_of_concern_by_order, payhook.expected_orders_by_renewal, payhook.expected_orders_to_watch,
    payhook.problems_by_payment, payhook.problems_by_reason;

do $$
declare
    views constant name[] := '{attempts, best_payments, changes, earlier_orders, event_problems, item_problems, known_subjects,
        listed_events, never_created, open_problems, payment_problems, repair_queue, review_queue, shop_peers, stale_subjects,
        unreviewed_orders}';
    functions constant name[] := '{amount_differs, announce, append_changes, apply_rule, as_json, assess, attempt_rank,
        balance_problems, batch_needs_review, best_attempt, best_attempts, cancellation, carry_over_changes, carry_over_orders,
        carry_over_payments, check_writable, claim_deliveries, claim_positions, claim_reviews, conflicts_in, count_attempts,
        count_events, count_events_up_to, count_problems, counted_refunds, date_orders, delivery_messages, delivery_turn,
        direction_name, doubts, earlier_balance, earlier_conflicts, earlier_key, event_changed, event_doubts, event_problems_of,
        events_named, feed_lock, guard_reading, has_events, has_history, has_no_open_doubt, hide, holds_money, hurry_deliveries,
        is_acknowledged, is_announced, is_awaited, is_cleared, is_excused, is_hidden, is_judged_plain, is_overruled, is_paid,
        is_plain, is_plain_follow_up, is_within, judge, keep_erased, keeps, last_verdict, late_and_unwatched, least_queued,
        leave_order, list_event_doubts, lock_and_read, lock_class, may_have_doubt, meets, next_in_lanes, next_version,
        note_changed_ref, one_of, open_states, order_accounts, order_as_json, order_changed, order_lane, order_problems_now,
        orders_named, overdue, payment_for_fold, payments_named, payments_to_watch, peers_of, plain_verdict, problems_now,
        problems_of_event, problems_of_payment, provider_name, queue_deliveries, queue_reviews, queue_sending, queue_unreviewed,
        ranked_attempts, read_batch, reading_changed, reason_name, reasons, registration, registration_changed,
        registration_problems, registrations_to_watch, review, review_acknowledged, review_lock, review_order, review_orders,
        rewind_deliveries, save_accounts, seen_so_far, settings_changed, settings_of, settle_deliveries, shop_of, step_for,
        store_batch, store_events, stuck, subject, sweep, take_turn, tolerance_of, unexpected, unwatched, update_payments,
        verdict_of, wait_before_listing, warn_if_unknown, watch, watch_before, with_advice, with_its_order, write_batch}';
    dropped record;
begin
    -- Views and functions rest on each other, so each pass drops what nothing rests on any more. The last pass fails,
    -- naming it, if something of a merchant's does.
    for pass in 1..10 loop
        for dropped in
            select 'view' as kind, oid::regclass::text as name from pg_class
            where relnamespace = 'payhook'::regnamespace and relkind = 'v' and relname = any (views)
            union all
            select 'function', oid::regprocedure::text from pg_proc
            where pronamespace = 'payhook'::regnamespace and proname = any (functions)
        loop
            begin
                execute format('drop %s %s', dropped.kind, dropped.name);
            exception when dependent_objects_still_exist then
                if pass = 10 then
                    raise;
                end if;
            end;
        end loop;
    end loop;
end $$;

-- The first format stored no accounts, and a PIS payment must not be compared with its total.
alter table payhook.stored_accounts add column has_amounts boolean not null default true, add column only_direction text collate "C";
insert into payhook.stored_accounts (provider, account, expect_all_orders)
select provider, account, false from payhook.account_activity where provider = 'pis' on conflict do nothing;
update payhook.stored_accounts set has_amounts = false where provider = 'pis';
comment on column payhook.stored_accounts.has_amounts is 'False if its provider reports no amounts, so that there is nothing to compare.';
comment on column payhook.stored_accounts.only_direction is 'payout, if its provider has no pay-ins. Otherwise NULL.';

drop table if exists payhook.review_queue, payhook.repair_queue, payhook.watched_orders, payhook.order_problems,
    payhook.acknowledged_items, payhook.amount_rules;
drop table payhook.changed_refs, payhook.owed_rows, payhook.reviews, payhook.review_sweeps, payhook.review_causes,
    payhook.review_progress, payhook.problem_counts, payhook.provider_rules, payhook.unbooked_writes;
drop type if exists payhook.new_event, payhook.new_payment, payhook.new_refund, payhook.known;
drop type payhook.judgement, payhook.verdict, payhook.seen, payhook.cause, payhook.payment_row, payhook.folded_payment,
    payhook.movement_row, payhook.event_row, payhook.write_step;
alter table payhook.stored_events drop column if exists is_acknowledged;
alter table payhook.stored_payments drop column is_watched, drop column order_updated_at, drop column ledger;
alter table payhook.stored_payments rename column concerns to problems;
alter table payhook.account_activity drop column is_backfilled;

-- 5. What format 4 adds.

-- An earlier binary reads this column before it does anything else, and so can no longer start or run a command.
alter table payhook.definitions rename column version to format;
comment on column payhook.definitions.format is 'The storage format.';

alter table payhook.expected_orders drop constraint expected_orders_key,
    add constraint expected_orders_key primary key using index expected_orders_by_direction;

alter type payhook.problem add attribute direction text collate "C";
alter table payhook.stored_problems rename column subject to ref;
alter table payhook.stored_problems add column direction text collate "C";
alter table payhook.acknowledgements add column direction text collate "C";
comment on table payhook.stored_problems is 'Internal: the problems that each ref had at its last refresh. One whose since lies ahead is not listed yet.';
comment on column payhook.stored_problems.id is 'Tells a ref''s rows apart.';
comment on column payhook.stored_problems.direction is 'payin or payout. NULL if that is not known, or the row is about no order.';
comment on column payhook.acknowledgements.direction is 'That of the row. NULL stands for either.';

do $$
declare
    attribute text;
begin
    foreach attribute in array array['cleared boolean', 'order_key text', 'shop text', 'expected_amount numeric',
        'kept_amount numeric', 'doubts text[]', 'expected_currency text', 'paid_amount numeric', 'missing_amount numeric',
        'owed_amount numeric', 'kept_currency text']
    loop
        if not exists (select from pg_attribute where attrelid = 'payhook.change'::regclass and attname = split_part(attribute, ' ', 1)) then
            execute 'alter type payhook.change add attribute ' || attribute;
        end if;
    end loop;
end $$;

-- The rows that the writer hands to store_batch.
create type payhook.event_row as (
    place integer, payment_place integer, received_at timestamptz, digest uuid, nonce uuid, unclear boolean, provider text, account text,
    payment_id text, order_ref text, provider_status text, source text, source_ip inet, unreadable text, facts text, body bytea
);
create type payhook.payment_row as (
    place integer, revision bigint, state payhook.order_state, outcome payhook.order_state,
    paid_at timestamptz, first_at timestamptz, last_at timestamptz, is_plain boolean, has_new_refunds boolean, has_news boolean,
    refunds_differ boolean, provider text, account text, payment_id text, order_ref text, direction text, amount text, currency text,
    asked_amount text, asked_currency text, refunded_amount text, kept_amount text, disputed_amount text, method text,
    provider_status text, provider_sub_status text, error_code text, error_message text, decline_code text, problems text, conflicts text[]
);
create type payhook.movement_row as (
    payment_place integer, occurred_at timestamptz, provider text, account text, payment_id text, direction text, kind text,
    amount text, currency text, is_correction boolean
);
create type payhook.write_step as enum (
    'insert', 'change_order', 'change_state', 'change_problems', 'change_words', 'change_unseen', 'no_change', 'left_out', 'stale', 'held'
);

-- The fold is in Rust, so payhook itself goes through the stored payments after the switch.
create table payhook.refold_progress (
    only_row boolean not null default true constraint refold_progress_key primary key check (only_row),
    payment_id text collate "C" not null default '',
    provider text collate "C" not null default '',
    account text collate "C" not null default ''
);
insert into payhook.refold_progress select from payhook.stored_payments limit 1;
comment on table payhook.refold_progress is
    'Internal: while it has a row, an upgrade is still dating and booking the payments that come after that one.';
comment on column payhook.refold_progress.only_row is 'Keeps the table to one row.';
comment on column payhook.refold_progress.payment_id is 'The id of the last payment that is done.';
comment on column payhook.refold_progress.provider is 'Its provider.';
comment on column payhook.refold_progress.account is 'Its account.';
