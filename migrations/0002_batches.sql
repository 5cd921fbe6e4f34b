-- How a batch is stored. The fold runs in Rust, on what the writer knows of the payments so far.
-- store_batch writes the result if that knowledge is still true, and otherwise returns the truth.
--
-- They are functions because PostgreSQL keeps a function's plans even behind a pooler that allows
-- no prepared statements. The settings on them pin those plans to indexes: one made while the
-- tables were empty would otherwise go on scanning them. Each statement and setting has a fixed
-- cost that every batch pays, so the path of new payments has as few as it can.

create type payhook.payment_key as (provider text, account text, payment_id text);

create type payhook.new_event as (
    received_us bigint, digest uuid, nonce uuid, unclear boolean, provider text, account text,
    payment_id text, order_ref text, provider_status text, source text, source_ip inet,
    unreadable text, facts text, body bytea
);

create type payhook.new_payment as (
    is_new boolean, provider text, account text, payment_id text, order_ref text, direction text,
    state text, outcome text, amount text, currency text, refunded_amount text, asked_amount text,
    asked_currency text, concerns text, provider_status text, provider_sub_status text, method text,
    error_code text, error_message text, ledger text
);

create type payhook.new_refund as (
    provider text, account text, payment_id text, refund_id text, state text, amount text, currency text
);

-- Setting this is the smallest write that needs a real commit, and it leaves no dead row behind.
create sequence payhook.probe;

create sequence payhook.feed_end;

-- Something of a batch that is stored already: an event, a nonce or a payment, by its place in the
-- arguments. Events and nonces only appear and revisions only rise, so the sum of the revisions
-- is the same at two moments only if nothing changed between them.
create type payhook.known as (kind text, ordinal bigint, revision bigint, ledger text, columns text[]);

-- The locks are advisory, because a payment's first event has no row to lock. The caller sorts them,
-- and the feed's lock always comes last, so writers cannot deadlock.
create function payhook.lock_and_read(locks bigint[], digests uuid[], nonces uuid[], payments payhook.payment_key[])
returns setof payhook.known
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off as $$
begin
    if current_setting('transaction_read_only')::boolean then
        raise read_only_sql_transaction using message = 'the database is read-only';
    elsif current_setting('transaction_isolation') <> 'read committed' then
        -- What follows must have a snapshot from after the locks were won.
        raise invalid_transaction_state using message = 'the isolation level must be read committed';
    end if;
    perform pg_advisory_xact_lock(unnest(locks));
    return query
    select 'event', w.n, 1::bigint, null, null::text[] from unnest(digests) with ordinality w (digest, n),
        lateral (select from payhook.stored_events e where e.digest = w.digest limit 1) found
    union all
    select 'nonce', w.n, 1, null, null from unnest(nonces) with ordinality w (nonce, n),
        lateral (select from payhook.stored_events e where e.nonce = w.nonce limit 1) found
    union all
    select 'payment', w.n, found.revision, found.ledger, found.columns
    from unnest(payments) with ordinality w (provider, account, payment_id, n),
        lateral (
            select p.revision, p.ledger, case when p.ledger is null then array[p.outcome::text, p.order_ref, p.direction,
                p.amount::text, p.currency, p.asked_amount::text, p.asked_currency, p.provider_status,
                p.provider_sub_status, p.method, p.error_code, p.error_message] end as columns
            from payhook.stored_payments p
            where (p.payment_id, p.provider, p.account) = (w.payment_id, w.provider, w.account) limit 1
        ) found;
end $$;

-- Rewrites the payments that have a row, and returns their changes. A new order ref or direction
-- is a change too: without it a reader would miss an order.
create function payhook.update_payments(payments payhook.new_payment[]) returns payhook.stored_changes[]
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
declare
    changes payhook.stored_changes[];
begin
    with compared as (
        select n.*, o.state as from_state,
            (o.state::text, o.amount, o.currency, o.refunded_amount, o.order_ref, o.direction) is distinct from
            (n.state, n.amount::numeric, n.currency, n.refunded_amount::numeric, n.order_ref, n.direction) as moved,
            (o.outcome::text, o.provider_status, o.provider_sub_status, o.method, o.error_code, o.error_message, o.concerns)
            is distinct from
            (n.outcome, n.provider_status, n.provider_sub_status, n.method, n.error_code, n.error_message, n.concerns::jsonb)
            as reworded,
            -- As text, because 5.0 and 5.00 are one number but two ledgers.
            (o.ledger, o.amount::text, o.asked_amount::text, o.asked_currency) is distinct from
            (n.ledger, n.amount, n.asked_amount, n.asked_currency) as learned
        from unnest(payments) n join payhook.stored_payments o using (payment_id, provider, account)
        where not n.is_new
    ), written as (
        update payhook.stored_payments p set
            updated_at = case when n.moved or n.reworded then clock_timestamp() else p.updated_at end,
            state_since = case when p.state::text = n.state then p.state_since else clock_timestamp() end,
            revision = p.revision + 1, version = p.version + n.moved::integer,
            state = n.state::payhook.order_state, outcome = n.outcome::payhook.order_state,
            order_ref = n.order_ref, direction = n.direction, amount = n.amount::numeric, currency = n.currency,
            refunded_amount = n.refunded_amount::numeric, asked_amount = n.asked_amount::numeric,
            asked_currency = n.asked_currency, concerns = n.concerns::jsonb, provider_status = n.provider_status,
            provider_sub_status = n.provider_sub_status, method = n.method, error_code = n.error_code,
            error_message = n.error_message, ledger = n.ledger
        from compared n
        where (p.payment_id, p.provider, p.account) = (n.payment_id, n.provider, n.account)
            and (n.moved or n.reworded or n.learned)
        returning n.moved, (0, null, p.version, n.from_state, p.state, p.provider, p.account, p.payment_id,
            p.order_ref, p.direction, p.amount, p.currency, p.refunded_amount)::payhook.stored_changes as change
    )
    select array_agg(change) into changes from written where moved;
    return changes;
end $$;

-- Returns how many changes it added to the feed. Without guess_locks, the caller holds the locks.
--
-- With them, the batch was folded on the guess that none of it is stored. That needs no look-ups to
-- check: the unique indexes say if it is untrue, and then this writes nothing and returns NULL.
create function payhook.write_batch(
    events payhook.new_event[], payments payhook.new_payment[], refunds payhook.new_refund[],
    guess_locks bigint[] default null
) returns integer
language plpgsql as $$
declare
    opened integer;
    changes payhook.stored_changes[];
    head bigint;
begin
    perform pg_advisory_xact_lock(unnest(guess_locks));
    -- Only off is raised: the other values are durable, and some are stronger than on.
    if current_setting('synchronous_commit') = 'off' then
        set local synchronous_commit = on;
    end if;

    insert into payhook.stored_events (received_at, digest, nonce, unclear, provider, account, payment_id,
        order_ref, provider_status, source, source_ip, unreadable, facts, body)
    select timestamptz 'epoch' + received_us * interval '1 microsecond', digest, nonce, unclear, provider, account,
        payment_id, order_ref, provider_status, source, source_ip, unreadable, facts, body
    from unnest(events);

    if cardinality(refunds) > 0 then
        insert into payhook.refunds
        select provider, account, payment_id, refund_id, state::payhook.order_state, amount::numeric, currency
        from unnest(refunds)
        on conflict on constraint refunds_key
        do update set state = excluded.state, amount = excluded.amount, currency = excluded.currency;
    end if;

    insert into payhook.stored_payments
    select now(), now(), now(), 1, 1, state::payhook.order_state, outcome::payhook.order_state, provider, account,
        payment_id, order_ref, direction, amount::numeric, currency, refunded_amount::numeric,
        asked_amount::numeric, asked_currency, concerns::jsonb, provider_status, provider_sub_status, method,
        error_code, error_message, ledger
    from unnest(payments) where is_new;
    get diagnostics opened = row_count;
    if opened < cardinality(payments) then
        changes := payhook.update_payments(payments);
    end if;
    if opened = 0 and changes is null then
        return 0;
    end if;

    -- Held until the commit, so positions become visible in their own order and a reader skips none.
    perform pg_advisory_xact_lock(1885436264, 1);
    -- Positions are never below the clock's microseconds. After an older backup is restored, new
    -- changes therefore still come after every cursor that was handed out before.
    head := greatest(nextval('payhook.feed_end'), (date_part('epoch', clock_timestamp()) * 1000000)::bigint);
    head := setval('payhook.feed_end', head + 2 * cardinality(payments)) - 2 * cardinality(payments);
    if opened > 0 then
        insert into payhook.stored_changes
        select head + ordinality, statement_timestamp(), 1, null, state::payhook.order_state, provider, account,
            payment_id, order_ref, direction, amount::numeric, currency, refunded_amount::numeric
        from unnest(payments) with ordinality where is_new;
    end if;
    if changes is not null then
        insert into payhook.stored_changes
        select head + cardinality(payments) + ordinality, statement_timestamp(), version, from_state, to_state,
            provider, account, payment_id, order_ref, direction, amount, currency, refunded_amount
        from unnest(changes) with ordinality;
    end if;
    return opened + coalesce(cardinality(changes), 0);
exception when unique_violation then
    if guess_locks is null then
        raise;
    end if;
    return null;
end $$;

-- Called outside a transaction, this too is one round trip, so no lock ever waits for a client.
create function payhook.store_batch(
    locks bigint[], digests uuid[], nonces uuid[], keys payhook.payment_key[], revisions bigint,
    events payhook.new_event[], payments payhook.new_payment[], refunds payhook.new_refund[]
) returns setof payhook.known
language plpgsql as $$
declare
    known payhook.known[];
    actual bigint;
begin
    select array_agg(k), coalesce(sum(k.revision), 0) into known, actual
    from payhook.lock_and_read(locks, digests, nonces, keys) k;
    if actual = revisions then
        perform payhook.write_batch(events, payments, refunds);
        return next ('written', 0, 0, null, null)::payhook.known;
    else
        return query select * from unnest(known);
    end if;
end $$;
