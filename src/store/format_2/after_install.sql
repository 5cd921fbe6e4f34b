-- The second half of the way up: see before_install.sql.

update payhook.stored_payments set conflicts = payhook.conflicts_in(concerns ->> 'conflicting_statuses')
where concerns is not null and concerns ? 'conflicting_statuses';

update payhook.stored_deliveries d set order_ref = (select c.order_ref from payhook.stored_changes c where c.position = d.position);

-- A problem of the balance is now named by its order's best attempt.
with today as materialized (
    select c.id, n.* from payhook.clearances c, unnest('{payin, payout}'::text[]) way,
        payhook.best_attempt(c.provider, c.account, c.order_ref, way) best,
        unnest((payhook.judge(best)).obstacles) n
    where c.facts = '?' and way = coalesce(c.direction, way) and case c.reason
        when 'amount_mismatch' then n.reason in ('amount_mismatch', 'not_covered')
        else (n.reason, n.provider, n.account, n.payment_id, n.event_id)
            is not distinct from (c.reason, c.provider, c.account, c.payment_id, c.event_id)
    end
)
update payhook.clearances c set (provider, account, payment_id, facts) = (n.provider, n.account, n.payment_id, n.facts)
from today n where n.id = c.id;

with today as materialized (
    select subject, n.* from (
        select distinct payhook.subject(order_ref, payment_id, event_id) from payhook.acknowledgements where facts = '?'
    ) marked (subject), payhook.problems_now(subject) n
)
update payhook.acknowledgements a set (provider, account, payment_id, facts) = (n.provider, n.account, n.payment_id, n.facts)
from today n
where a.facts = '?' and (n.subject, n.reason) = (payhook.subject(a.order_ref, a.payment_id, a.event_id), a.reason) and case
    when a.reason in ('amount_mismatch', 'paid_twice') then payhook.is_within(a.provider, a.account, n.provider, n.account)
    else (n.provider, n.account, n.payment_id, n.event_id) is not distinct from (a.provider, a.account, a.payment_id, a.event_id)
end;

-- The first release's acknowledgements have only their time to say which registration they saw.
update payhook.acknowledgements a set registration_seen = (
    select x.renewed_at from payhook.registration(a.provider, a.account, a.order_ref) x where x.renewed_at <= a.acknowledged_at
) where a.evidence is null;

-- What may be listed goes first, so that needs_attention is whole before the sweep is.
insert into payhook.review_causes (subject, cause, happened_at)
select subject, 'attention', '-infinity' from (
    select payhook.subject(order_ref, payment_id, null) from payhook.stored_payments where concerns is not null and not is_watched
    union
    select payhook.subject(order_ref, payment_id, event_id) from payhook.format_2_event_problems
    union
    select order_ref from payhook.order_problems
) listed (subject);

-- From here on webhooks and registrations wait. One that has begun with the last release's functions is tried again.
lock table payhook.expected_orders in share row exclusive mode;
lock table payhook.stored_events, payhook.review_queue;
insert into payhook.review_causes (subject, cause, provider, account, direction, happened_at)
select order_ref, case cause when 'told' then 'announced' when 'untold' then 'unannounced' else 'owed' end::payhook.cause,
    provider, account, direction, '-infinity'
from payhook.review_queue where order_ref is not null and cause <> 'harmless';
insert into payhook.review_sweeps (cause, regrouped)
select 'unannounced', coalesce(array_agg(provider || '.' || account) filter (where cause = 'regrouped'), '{}')
from payhook.review_queue where order_ref is null and cause <> 'told' having count(*) > 0;

drop view if exists payhook.format_2_open_problems, payhook.item_problems, payhook.payment_problems,
    payhook.format_2_event_problems, payhook.changes, payhook.format_2_attempts, payhook.unreviewed_orders;
drop trigger if exists guard_reading on payhook.stored_events;
drop function if exists payhook.guard_reading, payhook.has_no_open_doubt, payhook.order_problems_now,
    payhook.is_acknowledged, payhook.count_events;
drop type payhook.new_event, payhook.new_payment, payhook.new_refund, payhook.known;
drop table payhook.review_queue, payhook.repair_queue, payhook.watched_orders, payhook.order_problems,
    payhook.acknowledged_items, payhook.amount_rules;
alter table payhook.stored_events drop column is_acknowledged;

insert into payhook.unbooked_writes select from payhook.stored_payments limit 1;
