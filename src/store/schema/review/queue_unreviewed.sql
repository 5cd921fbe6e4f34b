-- The ids are those of rows that stand for every ref, read as for review_orders. Returns whether none of them is left.
create or replace function payhook.queue_unreviewed(ids bigint[]) returns boolean
language plpgsql set jit = off as $$
declare
    a_day_ago constant timestamptz := now() - interval '24 hours';
    through timestamptz;
    asked payhook.review_queue[];
begin
    if not pg_try_advisory_xact_lock(1885436264, 4) then
        return cardinality(ids) = 0;
    end if;
    -- An order becomes overdue with no event to cause a review.
    select expected_through into through from payhook.review_progress;
    if exists (select from payhook.expected_orders x where x.expected_at > through and x.expected_at < a_day_ago) then
        insert into payhook.review_queue (order_ref, cause)
        select x.order_ref, 'harmless' from payhook.expected_orders x
        where x.expected_at > through and x.expected_at < a_day_ago
            and not payhook.has_events(x.provider, x.account, x.order_ref);
        update payhook.review_progress set expected_through = a_day_ago - interval '1 microsecond';
    end if;

    if cardinality(ids) = 0 then
        return true;
    end if;
    -- A write that began with the first release's own functions queues nothing, so the search must come after it.
    if exists (
        select from pg_stat_activity a, payhook.definitions d
        where a.datname = current_database() and a.xact_start < d.installed_at + interval '1 second'
            and a.query ~ '^select .*payhook[.](write_batch|store_batch|lock_and_read)[(]'
    ) then
        return false;
    end if;
    with taken as (delete from payhook.review_queue q where q.id = any (ids) returning q)
    select array_agg(q) into asked from taken;

    -- These may have a doubt, be paid twice, or need the time of another attempt.
    -- After an upgrade the cause is `told`, so that the feed is not flooded with what did not change.
    insert into payhook.review_queue (order_ref, cause)
    select refs.order_ref, causes.cause from (
        select p.order_ref from payhook.stored_payments p, payhook.may_have_doubt(
            p.provider, p.account, p.payment_id, p.order_ref, p.outcome, p.concerns::text
        )
        where p.order_ref is not null
        union
        select p.order_ref from payhook.stored_payments p where p.order_ref is not null group by 1
        having count(*) filter (where payhook.is_paid(p.outcome)) > 1
            or count(*) > 1 and (
                min(p.provider || p.account || p.direction) <> max(p.provider || p.account || p.direction)
                or max(p.updated_at)
                    > (array_agg(p.updated_at order by payhook.attempt_rank(p.state) desc, p.payment_id desc))[1]
            )
        union
        select w.order_ref from payhook.watched_orders w
    ) refs, (
        select distinct case when a.cause = 'told' then 'told' else 'untold' end as cause from unnest(asked) a
    ) causes;

    insert into payhook.review_queue (order_ref, cause) select distinct ref, 'harmless' from payhook.acknowledged_items;

    -- Where an account has changed its shop, a paid ref that another account uses too may now be another order.
    if exists (select from unnest(asked) a where a.cause = 'regrouped') then
        insert into payhook.review_queue (order_ref, cause)
        select p.order_ref, 'regrouped' from payhook.stored_payments p where p.order_ref is not null group by 1
        having min(p.provider || '|' || p.account) <> max(p.provider || '|' || p.account)
            and bool_or(payhook.is_paid(p.outcome))
            and bool_or((p.provider, p.account) in (
                select a.provider, a.account from unnest(asked) a where a.cause = 'regrouped'
            ));
        insert into payhook.review_queue (order_ref, cause)
        select x.order_ref, 'harmless' from payhook.expected_orders x
        where x.expected_at < a_day_ago and not payhook.has_events(x.provider, x.account, x.order_ref);
    end if;
    return true;
end $$;

comment on function payhook.queue_unreviewed is
    'Internal: queues the orders that need a review though nothing happened to them.';
revoke execute on function payhook.queue_unreviewed from public;
