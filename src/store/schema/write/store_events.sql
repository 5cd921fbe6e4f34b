-- The fold runs in Rust, on what read_batch said. `revisions` has each payment's as it was then, and 0 if it had no row.
-- If that is no longer true, or an event has been stored meanwhile, this writes nothing and returns NULL.
-- Otherwise it returns how many changes it added to the feed.
--
-- PostgreSQL keeps a function's plans even behind a pooler that allows no prepared statements. The settings pin them
-- to indexes: a plan made while the tables were empty would otherwise go on scanning them.
--
-- Each statement has a fixed cost that every batch pays, so there are as few as can be. `has_odd_events` says that some
-- event is listed, or names another ref than its payment's.
create or replace function payhook.store_events(
    locks bigint[], events payhook.new_event[], has_odd_events boolean, payments payhook.new_payment[],
    revisions bigint[], refunds payhook.new_refund[]
) returns integer
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
declare
    is_any_stale boolean;
    changes payhook.stored_changes[];
    -- The places of the payments that have no change, though their order's `cleared` may have one.
    untold bigint[];
    leavers payhook.stored_changes[];
    left_orders text[];
    leaving payhook.stored_changes;
    violated text;
begin
    -- Only off is raised: the other values are durable, and some are stronger than on.
    if current_setting('synchronous_commit') = 'off' then
        set local synchronous_commit = on;
    end if;
    if cardinality(events) + cardinality(payments) = 0 then
        -- A duplicate's first copy may not have reached the standby. This is the smallest write that needs a real
        -- commit, which waits for everything before it, and it leaves no dead row behind.
        perform payhook.check_writable(), setval('payhook.probe', 1);
        return 0;
    end if;
    -- The locks are advisory, because a payment's first event has no row to lock. The caller sorts them,
    -- and the feed's lock always comes last, so writers cannot deadlock.
    perform pg_advisory_xact_lock(unnest(locks));

    insert into payhook.stored_events (received_at, digest, nonce, unclear, provider, account, payment_id,
        order_ref, provider_status, source, source_ip, unreadable, facts, body)
    select timestamptz 'epoch' + received_us * interval '1 microsecond', digest, nonce, unclear, provider, account,
        payment_id, order_ref, provider_status, source, source_ip, unreadable, facts, body
    from unnest(events);

    if cardinality(refunds) > 0 then
        insert into payhook.refunds as r
        select provider, account, payment_id, refund_id, state::payhook.order_state, amount::numeric, currency
        from unnest(refunds)
        on conflict on constraint refunds_key
        do update set state = excluded.state, amount = excluded.amount, currency = excluded.currency;
    end if;

    if 0 < any (revisions) then
        -- This is the rule of what a change is. A new order ref or direction is one: without it a reader would miss an
        -- order. The order that the payment leaves changes too, so it gets a row of its own.
        with written as (
            update payhook.stored_payments p set
                updated_at = case when n.moved or n.reworded then clock_timestamp() else p.updated_at end,
                state_since = case when p.state = n.new_state then p.state_since else clock_timestamp() end,
                revision = p.revision + 1,
                version = p.version + n.leaves::integer
                    + (n.moved and (n.order_ref is not null or not n.leaves))::integer,
                state = n.new_state, outcome = n.outcome::payhook.order_state,
                order_ref = n.order_ref, direction = n.direction,
                amount = n.amount::numeric, currency = n.currency, refunded_amount = n.refunded_amount::numeric,
                asked_amount = n.asked_amount::numeric, asked_currency = n.asked_currency, concerns = n.concerns::jsonb,
                provider_status = n.provider_status, provider_sub_status = n.provider_sub_status, method = n.method,
                error_code = n.error_code, error_message = n.error_message, ledger = n.ledger
            from (
                select n.*, n.state::payhook.order_state as new_state, o.*
                from unnest(payments) with ordinality n, lateral (
                    select o.state as from_state, o.order_ref as from_ref, o.direction as from_direction,
                        o.revision <> revisions[n.ordinality] as is_stale,
                        o.order_ref is not null
                            and (o.order_ref, o.direction) is distinct from (n.order_ref, n.direction) as leaves,
                        (o.state::text, o.amount, o.currency, o.refunded_amount, o.order_ref, o.direction)
                            is distinct from
                        (n.state, n.amount::numeric, n.currency, n.refunded_amount::numeric, n.order_ref, n.direction)
                            as moved,
                        (o.outcome::text, o.concerns, o.provider_status, o.provider_sub_status, o.method,
                            o.error_code, o.error_message)
                            is distinct from
                        (n.outcome, n.concerns::jsonb, n.provider_status, n.provider_sub_status, n.method,
                            n.error_code, n.error_message)
                            as reworded,
                        -- As text, because 5.0 and 5.00 are one number but two ledgers.
                        (o.ledger, o.amount::text) is distinct from (n.ledger, n.amount) as learned,
                        (o.concerns, o.asked_amount::text, o.asked_currency)
                            is distinct from (n.concerns::jsonb, n.asked_amount, n.asked_currency)
                            or o.outcome::text is distinct from n.outcome as may_clear
                    from payhook.stored_payments o
                    where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account) offset 0
                ) o
                where not n.is_new
            ) n
            where (p.payment_id, p.provider, p.account) = (n.payment_id, n.provider, n.account)
                and (n.moved or n.reworded or n.learned or n.may_clear or n.is_stale)
            returning n.is_stale, n.moved, n.leaves, n.may_clear, n.from_ref, n.from_direction, n.ordinality,
                (0, null, p.version, n.from_state, p.state, p.provider, p.account, p.payment_id, p.order_ref,
                    p.direction, p.amount, p.currency, p.refunded_amount)::payhook.stored_changes as change
        )
        select bool_or(is_stale), array_agg(ordinality) filter (where may_clear and not moved),
            array_agg(change) filter (where moved and not leaves),
            array_agg(change) filter (where leaves), array_agg(array[from_ref, from_direction]) filter (where leaves)
        into is_any_stale, untold, changes, leavers, left_orders from written;
        if is_any_stale then
            raise unique_violation using constraint = 'payments_key';
        end if;
        for place in 1 .. coalesce(cardinality(leavers), 0) loop
            leaving := leavers[place];
            leaving.version := leaving.version - (leaving.order_ref is not null)::integer;
            leaving.order_ref := left_orders[place][1];
            leaving.direction := left_orders[place][2];
            changes := changes || leaving;
            if (leavers[place]).order_ref is not null then
                changes := changes || leavers[place];
            end if;
        end loop;
    end if;
    if 0 = any (revisions) then
        with opened as (
            insert into payhook.stored_payments (
                first_seen_at, updated_at, state_since, revision, version, state, outcome,
                provider, account, payment_id, order_ref, direction, amount, currency,
                refunded_amount, asked_amount, asked_currency, concerns,
                provider_status, provider_sub_status, method, error_code, error_message, ledger
            )
            select now(), now(), now(), 1, 1, state::payhook.order_state, outcome::payhook.order_state,
                provider, account, payment_id, order_ref, direction, amount::numeric, currency,
                refunded_amount::numeric, asked_amount::numeric, asked_currency, concerns::jsonb,
                provider_status, provider_sub_status, method, error_code, error_message, ledger
            from unnest(payments) where is_new
            returning (0, null, 1, null, state, provider, account, payment_id, order_ref, direction, amount, currency,
                refunded_amount)::payhook.stored_changes as change
        )
        select changes || array_agg(change) into changes from opened;
    end if;

    -- From here on writers take turns, so what follows sees every earlier writer's payments.
    perform payhook.append_changes(changes);
    if has_odd_events or leavers is not null or exists (
        select from unnest(payments) t where exists (
            select from payhook.may_need_review(t.provider, t.account, t.payment_id, t.order_ref, t.outcome, t.concerns)
        )
    ) then
        perform payhook.queue_reviews(events, payments, changes, untold);
    end if;
    return coalesce(cardinality(changes), 0);
exception when unique_violation then
    get stacked diagnostics violated = constraint_name;
    if violated not in ('events_once', 'events_nonce_once', 'payments_key') then
        raise;
    end if;
    return null;
end $$;

comment on function payhook.store_events is
    'Internal: stores a batch''s events, state and changes, unless what it was folded on has changed.';
revoke execute on function payhook.store_events from public;
