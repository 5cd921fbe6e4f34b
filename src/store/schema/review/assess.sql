-- All that the cache holds of a subject, worked out afresh. A problem that the cache has already keeps its time, and a
-- new one is no older than what caused it, so that acknowledge_all never hides what came after a person looked.
create or replace function payhook.assess(subject text)
returns table (orders payhook.stored_payments[], verdicts payhook.verdict[], problems payhook.problem[], is_plain boolean)
language sql stable as $$
    with judged as materialized (
        select best, j.verdict, j.problems from payhook.orders_named($1) best, payhook.judge(best) j
    ), loose as (
        select p from payhook.stored_payments p where starts_with($1, 'payment ') and p.payment_id = substr($1, 9)
    ), found as materialized (
        select payhook.with_advice(n, verdict) as n from judged, unnest(problems) n
        union all
        select n from payhook.stored_payments p, payhook.problems_of_payment(p) n
        where p.order_ref = $1 and p.concerns is not null
        union all
        select n from payhook.stored_payments p, payhook.stuck(p) n where p.order_ref = $1 and p.is_watched
        union all
        select n from loose, lateral (
            select * from payhook.problems_of_payment(p)
            union all
            select * from payhook.unexpected(p)
            union all
            select * from payhook.stuck(p) where (p).is_watched
        ) listed, lateral (select row(listed.*)::payhook.problem as n) problem
        where (p).order_ref is null
        union all
        select n from unnest(payhook.event_problems_of($1)) n
        union all
        select n from payhook.expected_orders x, payhook.overdue(x) n
        where x.order_ref = $1 and (x.expected_at, hashtext(x.order_ref)) <= (select expected_through, hash_through from payhook.review_progress)
    )
    select array_agg(best), coalesce(array_agg(verdict), '{}'), array(
        select row((n).provider, (n).account, (n).reason, (n).order_ref, (n).payment_id, (n).event_id, (n).detail, case
            when (n).reason in ('stuck', 'overdue') then (n).since
            else coalesce((
                select min(s.since) from payhook.stored_problems s
                where coalesce(s.payment_id, s.subject) = coalesce((n).payment_id, $1)
                    and (s.provider, s.account, s.reason, s.order_ref, s.event_id, s.facts)
                        is not distinct from ((n).provider, (n).account, (n).reason, (n).order_ref, (n).event_id, (n).facts)
            ), greatest((n).since, (select max(c.happened_at) from payhook.review_causes c where c.subject = $1)))
        end, (n).facts)::payhook.problem
        from found
        where not payhook.is_hidden((n).provider, (n).account, (n).reason, (n).order_ref, (n).payment_id, (n).event_id, (n).facts)
    ),
    -- Anything that a later event must be weighed with keeps it in the cache, so that the writer has it reviewed.
    bool_and(verdict = (select plain.verdict from payhook.plain_verdict(best) plain)) is not false and not exists (table found)
        and not exists (select from payhook.cancellations c where c.order_ref = $1)
        and not exists (select from payhook.stored_payments p where p.order_ref = $1 and p.is_watched)
        and not exists (select from loose where (p).is_watched)
    from judged
$$;
comment on function payhook.assess is 'Internal: the verdicts of a subject''s orders, and its problems that are not hidden.';
