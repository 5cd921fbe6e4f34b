-- The caller calls seen_so_far, in the statement that found the row. Here it would have a later snapshot, and could
-- hide what the person never saw.
create or replace function payhook.hide(n payhook.problem, seen payhook.seen, note text) returns boolean
language plpgsql as $$
begin
    insert into payhook.acknowledgements (provider, account, reason, order_ref, payment_id, event_id, evidence, facts,
        note, events_seen, registration_seen, is_for_payment_alone, acknowledged_by, acknowledged_at)
    values (n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id, n.detail, n.facts,
        $3, seen.events, seen.registered_at, seen.is_for_payment_alone, payhook.actor(), clock_timestamp());
    insert into payhook.review_causes (subject, cause, happened_at)
    select subject, 'acknowledged', '-infinity' from payhook.subject(n.order_ref, n.payment_id, n.event_id) subject
    where subject is not null;
    return true;
end $$;
comment on function payhook.hide is 'Internal: acknowledges one row of needs_attention.';

create or replace function payhook.acknowledge(provider text, account text, reason text, ref text, note text)
returns integer
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
declare
    named constant text := payhook.provider_name($1);
    wanted constant text := payhook.one_of($3, 'reason', payhook.reasons());
    subjects constant text[] := array[ref, payhook.subject(null, ref, null)] || array(
        select p.order_ref from payhook.stored_payments p where p.payment_id = ref
        union
        select e.order_ref from payhook.stored_events e where e.payment_id = ref);
begin
    -- An order ref means the whole shop's order. A payment id, or none, means the account that was named.
    return (
        select count(payhook.hide(n.problem, payhook.seen_so_far(n.problem), $5)) from (
            select * from payhook.open_problems n where n.subject = any (subjects) and ref in (n.order_ref, n.payment_id)
            union all
            select * from payhook.open_problems n where ref is null and n.order_ref is null and n.payment_id is null
        ) n
        where n.reason = wanted and ((n.provider, n.account) = (named, $2)
            or n.order_ref = ref and (n.provider, n.account) in (select * from payhook.order_accounts(named, $2)))
    );
end $$;
comment on function payhook.acknowledge is
    'Hides the needs_attention rows of a reason for an order ref or payment id, until there is news. Returns how many.';
select payhook.offer('operator', 'execute on function payhook.acknowledge');

create or replace function payhook.acknowledge_all(provider text, account text, reason text, before timestamptz, note text)
returns integer
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
declare
    named constant text := payhook.provider_name($1);
    wanted constant text := payhook.one_of($3, 'reason', payhook.reasons());
begin
    if $4 is null then
        raise null_value_not_allowed using message = 'the time is NULL', hint = 'Pass now() for all the rows that are listed.';
    end if;
    return (
        select count(payhook.hide(n.problem, payhook.seen_so_far(n.problem), $5)) from payhook.open_problems n
        where (n.provider, n.account, n.reason) = (named, $2, wanted) and n.since < $4
    );
end $$;
comment on function payhook.acknowledge_all is
    'Acknowledges an account''s rows of a reason whose since is before a time. Returns how many.';
select payhook.offer('operator', 'execute on function payhook.acknowledge_all');
