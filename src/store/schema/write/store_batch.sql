-- The fold runs in Rust, on what the writer knows of each payment, which is usually nothing. A payment is written, with
-- its events, only if knowing more would have made no difference.
--
-- `digests`, `nonces` and `fingerprints` are those of `events`, but `nonces` is empty if no event has one.
-- src/store/write/rows.rs explains the other arguments.
--
-- Each row of the answer is of one of these kinds:
--   event, nonce  the event at this place, or its nonce, is stored already. Its payment is not written.
--   erased        the body of the event at this place was erased before. Its payment is not written.
--   payment       the payment at this place is not written, and must be folded again on what comes with it
--   held          the payment at this place is not written, because another session has its row locked
--   changes       `place` is how many rows were added to the feed
--
-- PostgreSQL keeps a function's plans even behind a pooler that allows no prepared statements. Each statement has a
-- fixed cost that every batch pays, so there are as few as can be.
create or replace function payhook.store_batch(
    locks bigint[], digests uuid[], nonces uuid[], fingerprints bytea[], events payhook.event_row[], payments payhook.payment_row[],
    refunds payhook.refund_row[], movements payhook.movement_row[], has_stray_events boolean, is_quiet boolean
) returns table (kind text, place integer, payment text)
language plpgsql {{BY_INDEX}} as $$
declare
    -- The places of the events, and of the payments, that are not written.
    repeats integer[];
    unwritten integer[] := '{}';
    -- By the payment's place: its step, as in step_for, whether that gets a row in the feed, and what its row was.
    steps payhook.write_step[];
    is_told boolean[];
    row_ids tid[];
    states payhook.order_state[];
    versions integer[];
    left_orders payhook.stored_changes[] := '{}';
    old_refs text[];
    changes payhook.stored_changes[];
    to_update integer;
    updated integer;
begin
    -- Off waits for no disk, and local for no standby. The other values are the operator's to choose.
    if current_setting('synchronous_commit') in ('off', 'local') then
        set local synchronous_commit = on;
    end if;
    if cardinality(events) + cardinality(payments) = 0 then
        perform payhook.check_writable(), setval('payhook.probe', 1);
        return;
    end if;
    -- The locks are advisory, because a payment's first event has no row to lock. The caller sorts them,
    -- and the feed's lock always comes last, so writers cannot deadlock.
    perform pg_advisory_xact_lock(unnest(locks));

    repeats := '{}';
    for kind, place in
        select 'event', array_position(digests, e.digest) from payhook.stored_events e where e.digest = any (digests)
        union all
        select 'nonce', array_position(nonces, e.nonce) from payhook.stored_events e where e.nonce = any (nonces)
        union all
        select 'erased', unnest(array_positions(fingerprints, b.hash)) from payhook.erased_bodies b where b.hash = any (fingerprints)
    loop
        repeats := repeats || place;
        unwritten := unwritten || (events[place]).payment_place;
        return next;
    end loop;
    unwritten := array_remove(unwritten, 0);

    select array_agg(step), array_agg(case when step not in ('left_out', 'stale', 'held', 'no_change') then ctid end),
        array_agg(last_at is null and (step = 'change_order' or step in ('insert', 'change_state') and not is_quiet)),
        array_agg(state), array_agg(version), array_agg(order_ref)
    into steps, row_ids, is_told, states, versions, old_refs from (
        select o.ctid, o.order_ref, o.state, o.version, n.last_at, case
            when n.place = any (unwritten) then 'left_out'
            when o.ctid is null then 'insert'
            when o.revision = n.revision then payhook.step_for(payments[n.place])
            -- The follow-up shortcut, which Fold::is_plain explains. A payment that was folded on nothing may have a row
            -- after all. An authorized amount is remembered, so that needs the real fold.
            when o.xmax = 0 and n.revision = 0 and o.state in ('pending', 'processing') and o.is_plain and n.is_plain and n.last_at is null
                and n.outcome > o.state and (o.order_ref, o.direction) is not distinct from (n.order_ref, n.direction)
                and (o.amount is null or n.amount is not null) and (o.method is null or n.method is not null)
                and (o.asked_amount is null or n.asked_amount is not null) then 'change_state'
            else 'stale'
        end as step
        from unnest(payments) n left join lateral (
            select o.ctid, o.xmax, o.* from payhook.stored_payments o
            where n.place <> all (unwritten) and (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account)
            limit 1
        ) o on true
        limit cardinality(payments)
    ) compared;
    if steps && '{stale, held, change_order}' then
        foreach place in array array_positions(steps, 'stale') || array_positions(steps, 'held') loop
            kind := case steps[place] when 'held' then 'held' else 'payment' end;
            payment := case when kind = 'payment' then
                payhook.payment_for_fold((payments[place]).provider, (payments[place]).account, (payments[place]).payment_id) end;
            unwritten := unwritten || place;
            return next;
        end loop;
        -- The order that a payment leaves changes too, so it gets a row in the feed.
        left_orders := array(
            select row(0, null, o.version + 1, o.state, n.state, o.provider, o.account, o.payment_id, o.order_ref, o.direction,
                n.amount, n.currency, n.refunded_amount)::payhook.stored_changes
            from unnest(payments) n, payhook.stored_payments o where steps[n.place] = 'change_order' and is_told[n.place] and o.ctid = row_ids[n.place]);
    end if;

    insert into payhook.stored_events (received_at, digest, nonce, unclear, provider, account, payment_id,
        order_ref, provider_status, source, source_ip, unreadable, facts, body)
    select received_at, digest, nonce, unclear, provider, account,
        payment_id, order_ref, provider_status, source, source_ip, unreadable, facts, body
    from unnest(events) e where e.place <> all (repeats) and e.payment_place <> all (unwritten);
    if not found and cardinality(events) > 0 then
        -- A duplicate's first copy may not have reached the standby. This is the smallest write that needs a real
        -- commit, which waits for everything before it, and it leaves no dead row behind.
        perform setval('payhook.probe', 1) where cardinality(repeats) > 0;
        return;
    end if;

    if cardinality(refunds) > 0 then
        with due as (select * from unnest(refunds) where payment_place <> all (unwritten)), removed as (
            delete from payhook.refunds r using due n
            where n.state is null and (r.payment_id, r.provider, r.account, r.refund_id || '') = (n.payment_id, n.provider, n.account, n.refund_id)
        )
        insert into payhook.refunds
        select provider, account, payment_id, refund_id, state, amount::numeric, currency from due where state is not null
        on conflict on constraint refunds_key
        do update set state = excluded.state, amount = excluded.amount, currency = excluded.currency;
    end if;

    to_update := cardinality(array_remove(row_ids, null));
    if to_update > 0 then
        update payhook.stored_payments p set
            first_seen_at = coalesce(n.first_at, p.first_seen_at),
            updated_at = case when steps[n.place] = 'change_unseen' or is_quiet then p.updated_at else coalesce(n.last_at, clock_timestamp()) end,
            state_since = case when p.state = n.state then p.state_since else coalesce(n.last_at, clock_timestamp()) end,
            revision = p.revision + 1,
            version = p.version + is_told[n.place]::integer * (1 + (steps[n.place] = 'change_order' and n.order_ref is not null)::integer),
            state = n.state, outcome = n.outcome, order_ref = n.order_ref, direction = n.direction,
            amount = n.amount::numeric, currency = n.currency, refunded_amount = n.refunded_amount::numeric,
            asked_amount = n.asked_amount::numeric, asked_currency = n.asked_currency, problems = n.problems::jsonb,
            provider_status = n.provider_status, provider_sub_status = n.provider_sub_status, method = n.method,
            error_code = n.error_code, error_message = n.error_message, decline_code = n.decline_code,
            conflicts = n.conflicts, refunds_differ = n.refunds_differ, kept_amount = n.kept_amount::numeric,
            disputed_amount = n.disputed_amount::numeric, is_plain = n.is_plain, paid_at = n.paid_at
        from unnest(payments) n
        where row_ids[n.place] is not null and p.ctid = row_ids[n.place] and p.version = versions[n.place];
        get diagnostics updated = row_count;
        if updated < to_update then
            -- A refresh takes no payment's lock, so it may have changed the row meanwhile. The writer tries again.
            raise serialization_failure using message = 'a payment''s row changed while its batch was being written';
        end if;
    end if;
    if 'insert' = any (steps) then
        insert into payhook.stored_payments (
            first_seen_at, updated_at, state_since, revision, version, state, outcome, provider, account, payment_id, order_ref, direction,
            amount, currency, refunded_amount, asked_amount, asked_currency, kept_amount, disputed_amount, paid_at, is_plain,
            provider_status, provider_sub_status, method, error_code, error_message, decline_code, problems, conflicts, refunds_differ
        )
        select coalesce(first_at, now()), coalesce(last_at, now()), coalesce(last_at, now()), 1, is_told[n.place]::integer, state, outcome,
            provider, account, payment_id, order_ref, direction, amount::numeric, currency, refunded_amount::numeric, asked_amount::numeric,
            asked_currency, kept_amount::numeric, disputed_amount::numeric, paid_at, is_plain,
            provider_status, provider_sub_status, method, error_code, error_message, decline_code, problems::jsonb, conflicts, refunds_differ
        from unnest(payments) n where steps[n.place] = 'insert';
    end if;

    changes := left_orders || array(
        select row(0, null, coalesce(versions[n.place], 0) + 1 + (steps[n.place] = 'change_order')::integer, states[n.place], state,
            provider, account, payment_id, order_ref, direction, amount, currency, refunded_amount)::payhook.stored_changes
        from unnest(payments) n where is_told[n.place] and (steps[n.place] <> 'change_order' or order_ref is not null));
    -- From here on writers take turns, so what follows sees every earlier writer's payments.
    perform payhook.append_changes(changes);
    if cardinality(movements) > 0 then
        insert into payhook.stored_movements (occurred_at, recorded_at, provider, account, payment_id, direction, kind, amount, currency, is_correction)
        select occurred_at, (select clock_timestamp()), provider, account, payment_id, direction, m.kind, amount::numeric, currency, is_correction
        from unnest(movements) m where payment_place <> all (unwritten);
    end if;

    insert into payhook.marks (ref, provider, account, may_change_cleared, told_direction, told_after, priority, marked_at)
    select ref, provider, account, step in ('insert', 'change_order', 'change_state', 'change_problems'), told,
        case when told is not null then (select pg_current_snapshot()) end, case when is_quiet then 3 when step = 'change_problems' then 1 else 2 end,
        case when is_quiet then '-infinity' else clock_timestamp() end
    from (
        select payhook.ref_of(order_ref, payment_id, null), provider, account, steps[n.place], case when is_told[n.place] then direction end
        from unnest(payments) n where n.place <> all (unwritten) and steps[n.place] <> 'no_change'
        union all
        select old_refs[at], (payments[at]).provider, (payments[at]).account, 'change_order', null
        from unnest(array_positions(steps, 'change_order')) at where not is_told[at]
        union all
        select order_ref, provider, account, 'change_order', direction from unnest(left_orders)
        union all
        -- What was filed under a payment that named no order now belongs to its order.
        select payhook.ref_of(null, payment_id, null), provider, account, 'change_words', null from unnest(payments) n
        where n.place <> all (unwritten) and old_refs[n.place] is null and order_ref is not null and (steps[n.place] <> 'insert' or exists (
            select from payhook.stored_events e where (e.unreadable is not null or e.unclear)
                and payhook.ref_of(e.order_ref, e.payment_id, e.id) = payhook.ref_of(null, n.payment_id, null) offset 0))
    ) changed (ref, provider, account, step, told);
    if has_stray_events then
        perform payhook.mark_event(s) from unnest(events) e, lateral (select s from payhook.stored_events s where s.digest = e.digest offset 0) stored
        where e.place <> all (repeats) and e.payment_place <> all (unwritten)
            and (e.unclear or e.unreadable is not null or e.order_ref <> coalesce((payments[e.payment_place]).order_ref, ''));
    end if;
    kind := 'changes';
    place := cardinality(changes);
    payment := null;
    return next;
end $$;
comment on function payhook.store_batch is
    'Internal: stores a batch''s events, state and changes, and says what it had to leave out.';
