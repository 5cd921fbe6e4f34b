-- A view's functions run with the rights of whoever reads it, so it reaches the rules through this one.
create or replace function payhook.problems_now(ref text) returns setof payhook.problem
language plpgsql stable security definer set search_path = pg_catalog, pg_temp {{BY_INDEX}} rows 1 as $$
begin
    return query select n.* from payhook.assess(array[$1]) a, unnest(a.problems) n;
end $$;
comment on function payhook.problems_now is 'Internal: what a refresh of a ref would list. A view calls it.';

-- The stored problems of the refs that have no mark, and those that a refresh would store for the others. As in
-- all_orders, the first branch has no WHERE of its own.
create or replace view payhook.open_problems as
select *, (provider, account, reason, order_ref, payment_id, event_id, detail, since, facts, direction)::payhook.problem problem,
    hashtextextended(row(provider, account, reason, order_ref, payment_id, event_id, detail, facts, direction)::text, 0)::text seen
from (
    select provider, account, reason, order_ref, payment_id, event_id, detail, since, facts, direction, ref, hashtext(ref) as place,
        true as is_stored
    from payhook.stored_problems

    -- In two branches, so that a filter on order_ref spares the other refs their judging.
    union all
    select provider, account, reason, ref, payment_id, event_id, detail, since, facts, direction, ref, hashtext(ref), false
    from (select distinct ref from payhook.marks) m, payhook.problems_now(ref) n where n.order_ref is not null
    union all
    select provider, account, reason, null::text collate "C", payment_id, event_id, detail, since, facts, direction, ref, hashtext(ref), false
    from (select distinct ref from payhook.marks where ref ~ '^(payment|event) ') m, payhook.problems_now(ref) n where n.order_ref is null

    -- The rest follow from no event.
    union all
    select *, payhook.ref_of(order_ref, payment_id, null), 0, false from (
        select provider, account, 'undelivered' as reason, order_ref, payment_id, null::bigint as event_id,
            format('The destination %s has not taken %s change(s): %s.',
                destination, count(*), coalesce(max(last_error), 'not tried yet; is it still configured?')) collate "C" as detail,
            min(waiting_since) + interval '1 hour' as since, concat_ws(' ', destination, max(version)) collate "C" as facts,
            null::text collate "C" as direction
        -- The second condition spares a look at each change while even the oldest is young.
        from payhook.deliveries where waiting_since < now() - interval '1 hour' and now() - interval '1 hour' > (
            select changed_at from payhook.stored_changes
            where position >= least((select min(position) from payhook.stored_deliveries), payhook.least_queued() + 1) order by position limit 1)
        group by destination, provider, account, order_ref, payment_id
        union all
        select provider, account, 'silent', null, null, null,
            'No webhook has come for longer than it should. Look for rejections, and check the URL at the provider.',
            coalesce(last_webhook_at, first_started_at) + quiet_after, coalesce(extract(epoch from last_webhook_at)::bigint::text, ''), null
        from payhook.accounts where coalesce(last_webhook_at, first_started_at) + quiet_after < now()
    ) n where not payhook.is_hidden(row(n.*)::payhook.problem)
) n
where since < now() and not exists (select from payhook.marks m where m.ref = n.ref and is_stored);
comment on view payhook.open_problems is 'Internal: needs_attention, with what each row rests on.';
comment on column payhook.open_problems.place is 'Orders the rows that share a time.';
comment on column payhook.open_problems.is_stored is 'It comes from stored_problems.';
comment on column payhook.open_problems.problem is 'The same row, as one value.';
comment on column payhook.open_problems.seen is 'The hash by which a form names it.';

create or replace view payhook.needs_attention as
select provider, account, reason, order_ref, payment_id, detail, since, event_id, direction from payhook.open_problems;
comment on view payhook.needs_attention is 'What a person should look at. A row goes once it no longer holds or is acknowledged.';
select payhook.offer('reader', 'select on payhook.needs_attention');
