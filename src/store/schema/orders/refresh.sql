-- The one place that writes stored_orders and stored_problems. src/store/queries/orders/refresh.rs calls it.

-- A reader learns an order's `cleared` by reading any of its rows in the feed, at any time. So whatever may have changed
-- `cleared` must be followed by a row, even if it has been changed back since. A repeat does no harm, and a missing row does.
-- An order stops holding money only by a change that has its own row, or by a change of shops.
create or replace function payhook.is_row_due(
    o payhook.stored_orders, was payhook.stored_orders, marks payhook.marks[], settings_changes integer, is_upgraded boolean
) returns boolean
language plpgsql stable as $$
declare
    m payhook.marks;
    told payhook.marks;
    untold xid8[] := '{}';
    is_own boolean;
    changes integer;
begin
    -- The marks come newest first. A feed row already tells of its own transaction, and of those that had committed before it.
    foreach m in array marks loop
        is_own := payhook.share_orders(m.provider, m.account, o.provider, o.account);
        -- Before a change of settings, another account may have shared the order.
        continue when not is_own and settings_changes = 0;
        if told.id is null and is_own and m.told_direction = o.direction then
            told := m;
        elsif (m.transaction_id = told.transaction_id or pg_visible_in_snapshot(m.transaction_id, told.told_after)) is not true then
            untold := untold || m.transaction_id;
        end if;
    end loop;
    -- After a single untold change, a reader can have seen only the stored answer or the present one, so comparing those is enough.
    changes := (select count(distinct id) from unnest(array_remove(untold, told.transaction_id)) id)
        + case when told.id is null then settings_changes else 0 end;
    return (o.holds_money and (changes > 1 or changes = 1 and (told.id is not null or o.cleared is distinct from was.cleared))
        -- A change of shops has joined or parted it.
        or settings_changes > 0 and told.id is null and o.attempts is distinct from was.attempts
        -- An order that only a new release clears was settled by hand long ago, and must not be shipped again.
        or is_upgraded and not o.cleared and (was.cleared or told.id is not null and o.holds_money)) is true;
end $$;
comment on function payhook.is_row_due is 'Internal: whether an order needs a row in the feed that no payment has brought.';

-- One statement, so that the orders, the problems and the marks are those of one moment.
create or replace function payhook.assess(
    refs text[], out orders payhook.stored_orders[], out due payhook.stored_orders[], out rejudged payhook.stored_orders[],
    out problems payhook.problem[], out seen_marks tid[]
)
language plpgsql stable as $$
begin
    with versions as (
        select * from payhook.rule_versions
    ), judged as materialized (
        select j.o, j.problems, is_upgraded and (j.was).cleared <> (j.o).cleared and cardinality(marks) = 0 as is_rejudged,
            case when (j.o).attempts > 0 and (oldest_version < v.current or is_upgraded or (j.o).holds_money and has_untold) then payhook.is_row_due(
                j.o, j.was, marks, case when not is_old then v.current - oldest_version else 0 end, is_upgraded or is_old
            ) end as is_due
        from versions v, unnest(refs) r, payhook.judge_orders(r) j, lateral (
            -- An upgrade's own marks have no time.
            select coalesce(array_agg(m) filter (where isfinite((m).marked_at)), '{}') as marks, bool_or(not isfinite((m).marked_at)) as is_refolded,
                bool_or((m).told_direction is distinct from (j.o).direction) as has_untold
            from (select m from payhook.marks m where m.ref = r and m.may_change_cleared order by m.id desc) newest_first
        ) marked, lateral (
            -- The + 0 keeps PostgreSQL from walking the index of versions.
            select coalesce((j.was).rule_version, (select min(s.rule_version + 0) from payhook.stored_orders s where s.order_ref = r))
        ) stored (oldest_version), lateral (select oldest_version < v.installed or is_refolded) upgrade (is_upgraded), lateral (
            -- An order that the feed never told of is history. A change of settings is no more news of it than an upgrade is.
            select case when oldest_version < v.current then oldest_version < v.installed
                or not exists (select from payhook.stored_payments p where p.order_ref = r and p.version > 0 offset 0) end
        ) history (is_old)
    ), found as materialized (
        select case when n.detail is null then payhook.with_advice(n, o) else n end as n
        from judged, unnest(judged.problems) n where n.reason <> 'not_covered' and (n.reason = any ({{DOUBTS}} || '{stuck, overdue, not_created}') or exists (
            -- What an order's history alone says was dealt with long ago.
            select from payhook.stored_payments p join payhook.stored_events e using (payment_id, provider, account)
            where p.order_ref = (o).order_ref and p.direction = (o).direction and e.source <> 'history'
                and payhook.share_orders(p.provider, p.account, (o).provider, (o).account) offset 0))
        union all
        select n from unnest(refs) r, payhook.problems_of_events(r) n
        union all
        select n from unnest(refs) r, lateral (
            select p from payhook.attempts p where starts_with(r, 'payment ') and p.payment_id = substr(r, 9) and p.order_ref is null offset 0
        ) loose, unnest(payhook.problems_of_attempt(p, false) || payhook.stuck(p, null, false)) n
    )
    select array_agg(o), array_agg(o) filter (where is_due), array_agg(o) filter (where is_rejudged), array(
        -- A problem that is stored keeps its time. A new one is no older than what brought it, so that acknowledge_all
        -- never hides what came after a person looked.
        select row((n).provider, (n).account, (n).reason, (n).order_ref, (n).payment_id, (n).event_id, (n).detail, case
            when (n).reason in ('stuck', 'overdue', 'not_created') then (n).since
            else coalesce(((
                select jsonb_object_agg(row(provider, account, reason, order_ref, payment_id, event_id, facts)::text, since)
                from payhook.stored_problems where ref = any (refs)
            ) ->> row((n).provider, (n).account, (n).reason, (n).order_ref, (n).payment_id, (n).event_id, (n).facts)::text)::timestamptz,
            greatest((n).since, (select changed_at from versions), (
                select m.marked_at from payhook.marks m
                where m.ref = payhook.ref_of((n).order_ref, (n).payment_id, (n).event_id) order by m.id desc limit 1)))
        end, (n).facts, (n).direction)::payhook.problem
        from found where case when exists (
            select from payhook.acknowledgements a
            where coalesce(a.payment_id, a.order_ref, a.event_id::text) = coalesce((n).payment_id, (n).order_ref, (n).event_id::text) offset 0
        ) then not payhook.is_hidden(n) else true end
    ), array(select ctid from payhook.marks m where m.ref = any (refs))
    into orders, due, rejudged, problems, seen_marks from judged;
end $$;
comment on function payhook.assess is 'Internal: all that a refresh of some refs would write now.';

-- The caller holds the refresh lock. A row of the feed takes a version of the order's best attempt, so a ref whose
-- payment someone else has locked is left as it is. Those are returned.
create or replace function payhook.refresh_orders(refs text[]) returns text[]
language plpgsql {{BY_INDEX}} as $$
declare
    fresh constant record := payhook.assess(refs);
    held text[];
    changes payhook.stored_changes[];
begin
    held := array(
        select o.order_ref from unnest(fresh.due) o where (
            select true from payhook.stored_payments p
            where (p.payment_id, p.provider, p.account) = (o.payment_id, o.provider, o.account) for no key update skip locked
        ) is null);
    if held <> '{}' then
        return held || payhook.refresh_orders(array(select unnest(refs) except select unnest(held)));
    end if;

    delete from payhook.marks where ctid = any (fresh.seen_marks);
    delete from payhook.stored_orders where order_ref = any (refs);
    insert into payhook.stored_orders select * from unnest(fresh.orders);
    delete from payhook.stored_problems where ref = any (refs);
    insert into payhook.stored_problems (provider, account, reason, order_ref, payment_id, event_id, detail, since, facts, direction, ref)
    select *, payhook.ref_of(order_ref, payment_id, event_id) from unnest(fresh.problems);
    insert into payhook.rejudged_orders (provider, account, order_ref, direction, cleared, was_cleared)
    select provider, account, order_ref, direction, cleared, not cleared from unnest(fresh.rejudged);

    with announced as (
        update payhook.stored_payments p set version = p.version + 1 where p.ctid = any (array(
            select (select s.ctid from payhook.stored_payments s where (s.payment_id, s.provider, s.account) = (o.payment_id, o.provider, o.account))
            from unnest(fresh.due) o))
        returning row(0, null, version, state, state, provider, account, payment_id, order_ref, direction, amount, currency,
            refunded_amount)::payhook.stored_changes as change
    )
    select array_agg(change) into changes from announced;
    perform payhook.append_changes(changes) where changes is not null;
    return held;
end $$;
comment on function payhook.refresh_orders is 'Internal: brings the rows of some refs up to date, and tells the feed what is due.';
