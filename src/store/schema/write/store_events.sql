-- The fold runs in Rust, on what the writer knows of each payment, which is usually nothing. A payment is written, with
-- its events, only if knowing more would have made no difference.
--
-- `digests` and `nonces` are those of `events`, but `nonces` is empty if no event has one. `is_odd` says that some
-- event is listed or names another ref than its payment's, or that two of the payments share a ref.
--
-- Each row of the answer is of one of these kinds:
--   event, nonce  the event at this place, or its nonce, is stored already. Its payment is not written.
--   payment       the payment at this place is not written, and must be folded again on the row that comes with it
--   held          the payment at this place is not written, because another session has its row locked
--   changes       `place` is how many rows were added to the feed
--
-- PostgreSQL keeps a function's plans even behind a pooler that allows no prepared statements. The settings pin them
-- to indexes: a plan made while the tables were empty would otherwise go on scanning them. Each statement has a fixed
-- cost that every batch pays, so there are as few as can be.
create or replace function payhook.store_events(
    locks bigint[], digests uuid[], nonces uuid[], events payhook.event_row[], payments payhook.payment_row[],
    refunds payhook.refund_row[], is_odd boolean
) returns table (kind text, place integer, payment text)
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
declare
    -- The places of the events, and of the payments, that are not written.
    repeats integer[];
    unwritten integer[] := '{}';
    -- By the payment's place: its step, as in step_for, and what its row was.
    steps text[];
    row_ids tid[];
    states payhook.order_state[];
    versions integer[];
    refs text[];
    has_concerns boolean;
    left_orders payhook.stored_changes[];
    leaving record;
    head bigint;
    to_update integer;
    updated integer;
begin
    -- Only off is raised: the other values are durable, and some are stronger than on.
    if current_setting('synchronous_commit') = 'off' then
        set local synchronous_commit = on;
    end if;
    if cardinality(events) + cardinality(payments) = 0 then
        perform payhook.check_writable(), setval('payhook.probe', 1);
        return;
    end if;
    -- The locks are advisory, because a payment's first event has no row to lock. The caller sorts them,
    -- and the feed's lock always comes last, so writers cannot deadlock.
    perform pg_advisory_xact_lock(unnest(locks));

    kind := 'event';
    repeats := array(select array_position(digests, e.digest) from payhook.stored_events e where e.digest = any (digests));
    foreach place in array repeats loop
        unwritten := unwritten || (events[place]).payment_place;
        return next;
    end loop;
    if cardinality(nonces) > 0 then
        kind := 'nonce';
        for place in select array_position(nonces, e.nonce) from payhook.stored_events e where e.nonce = any (nonces) loop
            repeats := repeats || place;
            unwritten := unwritten || (events[place]).payment_place;
            return next;
        end loop;
    end if;
    unwritten := array_remove(unwritten, 0);

    -- A payment that was folded on nothing (revision 0) may have a row after all. If neither has a ledger, each is a
    -- single claim, and a claim of a higher rank that leaves out nothing which an open one says is the fold of both.
    -- That is the usual follow-up. Any other is stale, and goes back to be folded on its row.
    select array_agg(step), array_agg(case when step not in ('skip', 'stale', 'held', 'keep') then ctid end),
        array_agg(state), array_agg(version),
        array_agg(order_ref) filter (where order_ref is not null and step not in ('skip', 'stale', 'held')),
        bool_or(concerns is not null and step not in ('skip', 'stale', 'held'))
    into steps, row_ids, states, versions, refs, has_concerns from (
        select o.ctid, o.state, o.version, n.order_ref, n.concerns, case
            when n.place = any (unwritten) then 'skip'
            when o.state is null then 'open'
            when o.revision = n.revision then payhook.step_for(payments[n.place])
            when n.revision = 0 and o.xmax = 0 and o.state in ('pending', 'processing', 'authorized')
                and o.ledger is null and n.ledger is null and n.outcome > o.state
                and o.order_ref is not distinct from n.order_ref and o.direction is not distinct from n.direction
                and (o.amount is null or n.amount is not null) and (o.method is null or n.method is not null)
                and (o.asked_amount is null or n.asked_amount is not null) then 'move'
            else 'stale'
        end as step
        from unnest(payments) n left join lateral (
            select o.ctid, o.xmax, o.* from payhook.stored_payments o
            where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account) offset 0
        ) o on true
    ) judged;
    if steps && '{stale, held, leave}' then
        foreach place in array array_positions(steps, 'stale') || array_positions(steps, 'held') loop
            kind := case steps[place] when 'held' then 'held' else 'payment' end;
            select payhook.payment_for_fold(o) into payment from payhook.stored_payments o, unnest(payments[place:place]) n
            where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account);
            unwritten := unwritten || place;
            return next;
        end loop;
        foreach place in array array_positions(steps, 'leave') loop
            leaving := payhook.leave_order(payments[place]);
            left_orders := left_orders || leaving.change;
            row_ids[place] := leaving.row_id;
            versions[place] := (leaving.change).version;
            steps[place] := case when (payments[place]).order_ref is null then 'reword' else 'move' end;
        end loop;
    end if;

    insert into payhook.stored_events (received_at, digest, nonce, unclear, provider, account, payment_id,
        order_ref, provider_status, source, source_ip, unreadable, facts, body)
    select timestamptz 'epoch' + received_us * interval '1 microsecond', digest, nonce, unclear, provider, account,
        payment_id, order_ref, provider_status, source, source_ip, unreadable, facts, body
    from unnest(events) e where e.place <> all (repeats) and e.payment_place <> all (unwritten);
    if not found and cardinality(events) > 0 then
        -- A duplicate's first copy may not have reached the standby. This is the smallest write that needs a real
        -- commit, which waits for everything before it, and it leaves no dead row behind.
        perform setval('payhook.probe', 1) where cardinality(repeats) > 0;
        return;
    end if;

    if cardinality(refunds) > 0 then
        insert into payhook.refunds
        select provider, account, payment_id, refund_id, state, amount::numeric, currency
        from unnest(refunds) where payment_place <> all (unwritten)
        on conflict on constraint refunds_key
        do update set state = excluded.state, amount = excluded.amount, currency = excluded.currency;
    end if;

    to_update := cardinality(array_remove(row_ids, null));
    if to_update > 0 then
        update payhook.stored_payments p set
            updated_at = case when steps[n.place] = 'learn' then p.updated_at else clock_timestamp() end,
            state_since = case when p.state = n.state then p.state_since else clock_timestamp() end,
            revision = p.revision + 1, version = p.version + (steps[n.place] = 'move')::integer,
            state = n.state, outcome = n.outcome, order_ref = n.order_ref, direction = n.direction,
            amount = n.amount::numeric, currency = n.currency, refunded_amount = n.refunded_amount::numeric,
            asked_amount = n.asked_amount::numeric, asked_currency = n.asked_currency, concerns = n.concerns::jsonb,
            provider_status = n.provider_status, provider_sub_status = n.provider_sub_status, method = n.method,
            error_code = n.error_code, error_message = n.error_message, ledger = n.ledger
        from unnest(payments) n where p.ctid = row_ids[n.place] and p.version = versions[n.place];
        get diagnostics updated = row_count;
        if updated < to_update then
            -- A review takes no payment's lock, so it can come between. The writer tries again.
            raise serialization_failure using message = 'a payment''s row changed while its batch was being written';
        end if;
    end if;
    if 'open' = any (steps) then
        insert into payhook.stored_payments (
            first_seen_at, updated_at, state_since, revision, version, state, outcome,
            provider, account, payment_id, order_ref, direction, amount, currency,
            refunded_amount, asked_amount, asked_currency, concerns,
            provider_status, provider_sub_status, method, error_code, error_message, ledger
        )
        select now(), now(), now(), 1, 1, state, outcome,
            provider, account, payment_id, order_ref, direction, amount::numeric, currency,
            refunded_amount::numeric, asked_amount::numeric, asked_currency, concerns::jsonb,
            provider_status, provider_sub_status, method, error_code, error_message, ledger
        from unnest(payments) n where steps[n.place] = 'open';
    end if;

    -- From here on writers take turns, so what follows sees every earlier writer's payments.
    if left_orders is not null then
        perform payhook.append_changes(left_orders);
    end if;
    head := payhook.claim_positions(cardinality(payments));
    insert into payhook.stored_changes
    select head + n.place, statement_timestamp(), coalesce(versions[n.place], 0) + 1, states[n.place], state,
        provider, account, payment_id, order_ref, direction, amount::numeric, currency, refunded_amount::numeric
    from unnest(payments) n where steps[n.place] in ('open', 'move');
    get diagnostics place = row_count;
    if is_odd or has_concerns or left_orders is not null or payhook.batch_needs_review(payments, refs) then
        perform payhook.queue_reviews(
            array(select e from unnest(events) e
                where e.place <> all (repeats) and e.payment_place <> all (unwritten)),
            array(select n from unnest(payments) n where n.place <> all (unwritten)), steps, left_orders, head);
    end if;
    kind := 'changes';
    place := place + coalesce(cardinality(left_orders), 0);
    payment := null;
    return next;
end $$;

comment on function payhook.store_events is
    'Internal: stores a batch''s events, state and changes, and says what it had to leave out.';
revoke execute on function payhook.store_events from public;
