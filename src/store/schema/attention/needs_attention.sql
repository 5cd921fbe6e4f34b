-- A view's functions run with the rights of whoever reads it, so it reaches the rules through these.
create or replace function payhook.problems_now(subject text) returns setof payhook.problem
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 1 rows 1 as $$
begin
    -- Many orders may just have been registered, and such a one has nothing to assess.
    if exists (select from payhook.stored_payments where order_ref = $1) or starts_with($1, 'payment ')
        or exists (select from payhook.listed_events where filed_under = $1) or exists (
            select from payhook.expected_orders
            where order_ref = $1 and expected_at <= (select expected_through from payhook.review_progress))
    then
        return query select n.* from payhook.assess($1) a, unnest(a.problems) n;
    end if;
end $$;
comment on function payhook.problems_now is 'Internal: what a review of a subject would list.';

create or replace function payhook.unwatched()
returns table (provider text, account text, order_ref text, payment_id text)
language sql stable parallel safe security definer set search_path = pg_catalog, pg_temp rows 1 as $$
    select provider, account, order_ref, payment_id from payhook.payments_to_watch()
    union all
    select provider, account, order_ref, null from payhook.registrations_to_watch()
$$;
comment on function payhook.unwatched is 'Internal: what may be stuck or overdue, and is not watched yet.';

create or replace function payhook.late_and_unwatched(text, text, text, text) returns setof payhook.problem
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp rows 1 as $$
begin
    return query
    select n.* from payhook.stored_payments p, payhook.stuck(p) n
    where (p.payment_id, p.provider, p.account) = ($4, $1, $2)
    union all
    select n.* from payhook.expected_orders x, payhook.overdue(x) n
    where $4 is null and (x.order_ref, x.provider, x.account) = ($3, $1, $2);
end $$;
comment on function payhook.late_and_unwatched is 'Internal: the problem of one row of unwatched.';

create or replace view payhook.stale_subjects as
select subject from payhook.review_causes where priority < 4 and cause <> 'acknowledged';
comment on view payhook.stale_subjects is 'Internal: the subjects that may have other problems than their last review listed.';

-- A call says nothing about a registration that it did not see. The first release's recorded only their time.
create or replace view payhook.never_created as
select provider, account, order_ref, not_found_at as since
from payhook.status_checks s join payhook.expected_orders x using (order_ref, provider, account)
where not_found_at is not null and result = 'not_found' and payhook.is_awaited(provider, account, order_ref)
    and coalesce(registration_seen = renewed_at, not_found_at >= renewed_at);
comment on view payhook.never_created is 'Internal: the orders that are not_created.';

-- What each subject's last review listed, or what the next will if something has happened since.
create or replace view payhook.open_problems as
select *, (provider, account, reason, order_ref, payment_id, event_id, detail, since, facts)::payhook.problem problem,
    hashtextextended(row(provider, account, reason, order_ref, payment_id, event_id, detail, facts)::text, 0)::text seen
from (
    select provider, account, reason, order_ref, payment_id, event_id, detail, since, facts, subject, true as is_stored
    from payhook.stored_problems n
    where since < now()
        and not exists (select from payhook.stale_subjects c where c.subject = n.subject)
        and not exists (
            select from payhook.review_causes c
            where c.subject = n.subject and payhook.is_hidden(
                n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id, n.facts))

    -- In two branches, so that a filter on order_ref spares the other subjects their assessment.
    union all
    select provider, account, reason, subject, payment_id, event_id, detail, since, facts, subject, false
    from (select distinct subject from payhook.stale_subjects) c, payhook.problems_now(subject) n
    where since < now() and n.order_ref is not null
    union all
    select provider, account, reason, null::text collate "C", payment_id, event_id, detail, since, facts, subject, false
    from (select distinct subject from payhook.stale_subjects where subject ~ '^(payment|event) ') c,
        payhook.problems_now(subject) n
    where since < now() and n.order_ref is null

    -- The rest follow from no event, and each has an index that holds only what is wrong.
    union all
    select *, payhook.subject(order_ref, payment_id, null), false from (
        select n.provider, n.account, reason, u.order_ref collate "C", u.payment_id collate "C", event_id, detail,
            since, facts
        from payhook.unwatched() u, payhook.late_and_unwatched(u.provider, u.account, u.order_ref, u.payment_id) n
        where since < now()

        union all
        select provider, account, 'not_created', order_ref, null::text collate "C", null::bigint,
            'The gateway answered ORDER_NOT_FOUND: it never created this order, which can be sent again.' collate "C",
            since, '' collate "C"
        from payhook.never_created

        union all
        select provider, account, 'undelivered', order_ref, payment_id, null::bigint,
            format('The destination %s has not taken %s change(s): %s.',
                destination, count(*), coalesce(max(last_error), 'not tried yet; is it still configured?')) collate "C",
            min(waiting_since) + interval '1 hour', concat_ws(' ', destination, max(version)) collate "C"
        from payhook.deliveries where waiting_since < now() - interval '1 hour'
        group by destination, provider, account, order_ref, payment_id

        union all
        select provider, account, 'silent', null::text collate "C", null::text collate "C", null::bigint,
            'No webhook has come for longer than it should. Look for rejections, and check the URL at the provider.'
                collate "C",
            coalesce(last_webhook_at, first_started_at) + quiet_after,
            coalesce(extract(epoch from last_webhook_at)::bigint::text, '') collate "C"
        from payhook.accounts where coalesce(last_webhook_at, first_started_at) + quiet_after < now()
    ) n
    where not payhook.is_hidden(provider, account, reason, order_ref, payment_id, event_id, facts)
) n
where not exists (
    select from payhook.never_created c
    where (n.reason, n.order_ref, n.provider, n.account) = ('overdue', c.order_ref, c.provider, c.account));
comment on view payhook.open_problems is 'Internal: needs_attention, with what each row rests on.';
comment on column payhook.open_problems.is_stored is 'It comes from stored_problems.';
comment on column payhook.open_problems.problem is 'The same row, as one value.';
comment on column payhook.open_problems.seen is 'The hash by which a form names it.';

create or replace view payhook.needs_attention as
select provider, account, reason, order_ref, payment_id, detail, since, event_id from payhook.open_problems;
comment on view payhook.needs_attention is 'What a person should look at. A row goes once it no longer holds or is acknowledged.';
select payhook.offer('reader', 'select on payhook.needs_attention');
