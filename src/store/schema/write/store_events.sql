-- The fold runs in Rust, on what read_batch said. `revisions` has each payment's as it was then, and 0 if it had no row.
-- If that is no longer true, or an event has been stored meanwhile, this writes nothing and returns NULL.
-- Otherwise it returns how many changes it added to the feed.
--
-- Each statement has a fixed cost that every batch pays, so there are as few as can be. `has_odd_events` says that some
-- event is listed, or names another ref than its payment's.
create or replace function payhook.store_events(
    locks bigint[], events payhook.new_event[], has_odd_events boolean, payments payhook.new_payment[], revisions bigint[],
    refunds payhook.new_refund[]
) returns integer
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
declare
    current integer;
    changes payhook.stored_changes[];
    touched payhook.touched_payment[];
    due payhook.touched_payment[];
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
        select * into current, changes, touched from payhook.update_stored_payments(payments, revisions);
        if current < cardinality(array_remove(revisions, 0::bigint)) then
            raise unique_violation using constraint = 'payments_key';
        end if;
    end if;
    if 0 = any (revisions) then
        with opened as (
            insert into payhook.stored_payments (first_seen_at, updated_at, state_since, revision, version, state, outcome,
                provider, account, payment_id, order_ref, direction, amount, currency, refunded_amount, asked_amount,
                asked_currency, concerns, provider_status, provider_sub_status, method, error_code, error_message, ledger)
            select now(), now(), now(), 1, 1, state::payhook.order_state, outcome::payhook.order_state,
                provider, account, payment_id, order_ref, direction, amount::numeric, currency, refunded_amount::numeric,
                asked_amount::numeric, asked_currency, concerns::jsonb, provider_status, provider_sub_status, method,
                error_code, error_message, ledger
            from unnest(payments) where is_new
            returning (0, null, 1, null, state, provider, account, payment_id, order_ref, direction, amount, currency,
                    refunded_amount)::payhook.stored_changes as change,
                (provider, account, payment_id, order_ref, direction, outcome, concerns, 'told')::payhook.touched_payment as touch
        )
        select changes || array_agg(change), touched || array_agg(touch) into changes, touched from opened;
    end if;

    -- From here on writers take turns, so what follows sees every earlier writer's payments.
    perform payhook.append_changes(changes);
    if has_odd_events then
        insert into payhook.review_queue (order_ref, provider, account, cause)
        select distinct ref, e.provider, e.account, case when e.unclear or e.unreadable is not null then 'untold' else 'harmless' end
        from unnest(events) e left join payhook.stored_payments p using (payment_id, provider, account),
            unnest(array[e.order_ref, p.order_ref]) ref
        where ref is not null and (e.unclear or e.unreadable is not null or e.order_ref <> p.order_ref);
    end if;
    due := array(
        select t from unnest(touched) t
        where t.order_ref is not null and (
            exists (
                select from payhook.stored_payments other
                where other.order_ref = t.order_ref and (other.payment_id, other.provider, other.account) <> (t.payment_id, t.provider, t.account)
                offset 0
            )
            or exists (select from payhook.review_queue q where q.order_ref = t.order_ref offset 0)
            or exists (select from payhook.watched_orders w where w.order_ref = t.order_ref offset 0)
            or exists (select from payhook.needs_review(t.provider, t.account, t.payment_id, t.order_ref, t.outcome, t.concerns))
        )
    );
    if cardinality(due) > 0 then
        insert into payhook.review_queue (order_ref, provider, account, direction, cause, covers)
        select t.*, case when t.cause = 'told' then array(
            select q.id from payhook.review_queue q where q.order_ref = t.order_ref and q.cause = 'untold'
        ) end
        from (select distinct order_ref, provider, account, direction, cause from unnest(due)) t;
        perform payhook.date_orders(array(select distinct order_ref from unnest(due)));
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
