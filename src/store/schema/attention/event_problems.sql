create or replace function payhook.problems_of_event(e payhook.stored_events) returns setof payhook.problem
language sql stable as $$
    select e.provider, e.account, reason, coalesce(e.order_ref, (
        select p.order_ref from payhook.stored_payments p
        where (p.payment_id, p.provider, p.account) = (e.payment_id, e.provider, e.account)
    )), e.payment_id, e.id, case reason
        when 'unreadable' then format('Event %s: %s. %s Read its body in payhook.events.', e.id, e.unreadable,
            case when e.facts is null then 'It changed no state.' else 'Its status was applied.' end)
        else format('Event %s: the status %L has no certain meaning. Name its outcome under statuses, then run payhook replay.',
            e.id, e.provider_status)
    end, e.received_at, case reason
        when 'unreadable' then case when e.facts is null then 'whole' else 'part' end
        else coalesce(e.provider_status, '')
    end
    from unnest(array[
        case when e.unreadable is not null then 'unreadable' end, case when e.unclear then 'unclear_status' end
    ]) reason
    where reason is not null and e.voided_at is null
$$;
comment on function payhook.problems_of_event is 'Internal: what was not understood of an event.';

-- An event that names no order is indexed under its payment, and belongs to that payment's order. Where the order has
-- very many attempts, it is quicker to go through all such events than through the attempts.
create or replace function payhook.event_problems_of(subject text) returns setof payhook.problem
language sql stable as $$
    with listed as not materialized (
        select e, payhook.subject(e.order_ref, e.payment_id, e.id) as filed_under
        from payhook.stored_events e where e.unreadable is not null or e.unclear
    ), by_payment as not materialized (
        select * from listed where filed_under between 'payment ' and 'payment!'
    )
    select n.* from (
        select array(
            select payhook.subject(null, p.payment_id, null) from payhook.stored_payments p
            where p.order_ref = $1 and exists (table by_payment) limit 101
        ) as payments
        limit 1
    ) attempts, lateral (
        select e from listed where filed_under = any (case when cardinality(payments) <= 100 then payments end || $1)
        union all
        select e from by_payment where cardinality(payments) > 100 and filed_under <> $1
    ) found, payhook.problems_of_event(found.e) n
    where payhook.subject(n.order_ref, n.payment_id, n.event_id) = $1
$$;
comment on function payhook.event_problems_of is 'Internal: what was not understood of a subject''s events.';
