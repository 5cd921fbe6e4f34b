-- The caller read the ids, and then waited for the feed's lock in another transaction. Every writer that did not see
-- these rows has therefore committed, and every later one sees them and queues the order again.
create or replace function payhook.review_orders(ids bigint[], out reviewed bigint, out failure text)
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
declare
    -- Payments stay locked until the commit, so a turn is short. What is left over waits for the next.
    give_up_at constant timestamptz := clock_timestamp() + interval '100 milliseconds';
    held_refs text[];
    due record;
    done bigint[];
    found_changes payhook.stored_changes[];
    changes payhook.stored_changes[] := '{}';
begin
    reviewed := 0;
    if not pg_try_advisory_xact_lock(1885436264, 3)
        or exists (select from payhook.review_queue where order_ref is null)
    then
        return;
    end if;
    perform payhook.date_orders(array(
        select distinct q.order_ref from payhook.review_queue q where q.id = any (ids) and (
            q.cause = 'regrouped'
            or (select true from payhook.stored_payments p where p.order_ref = q.order_ref offset 1 limit 1)
        )
    ));
    held_refs := payhook.review_acknowledged(array(
        select distinct q.order_ref from payhook.review_queue q where q.id = any (ids)
    ));
    if cardinality(held_refs) > 0 then
        ids := array(select q.id from payhook.review_queue q where q.id = any (ids) and q.order_ref <> all (held_refs));
    end if;
    -- Most rows are the registration of an order that is plain. They need no verdict.
    delete from payhook.review_queue q
    where q.id = any (ids) and q.cause <> 'regrouped'
        and not exists (
            select from payhook.review_queue other where other.order_ref = q.order_ref and other.id <> q.id offset 0
        )
        and not exists (select from payhook.watched_orders w where w.order_ref = q.order_ref offset 0)
        and (select plain from payhook.is_plain(q.order_ref) plain);
    get diagnostics reviewed = row_count;

    for due in
        select q.order_ref, array_agg(q.id) as ids from payhook.review_queue q
        where q.id = any (ids) group by 1 order by min(q.id)
    loop
        begin
            found_changes := payhook.review_order(due.order_ref);
        exception when data_exception or integrity_constraint_violation or lock_not_available then
            -- One bad row must not stop the others.
            found_changes := null;
            failure := sqlerrm;
        end;
        if found_changes is not null then
            changes := changes || found_changes;
            done := done || due.ids;
        end if;
        exit when done is not null and clock_timestamp() > give_up_at;
    end loop;
    delete from payhook.review_queue q where q.id = any (done);
    reviewed := reviewed + coalesce(cardinality(done), 0);
    if cardinality(changes) > 0 then
        perform payhook.append_changes(changes);
    end if;
end $$;

comment on function payhook.review_orders is
    'Internal: reviews the orders that some rows of review_queue name, and removes those rows.';
revoke execute on function payhook.review_orders from public;
