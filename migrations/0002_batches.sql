-- How a batch is stored. The fold runs in Rust, on what the writer knows of the payments so far.
-- store_batch writes the result if that knowledge is still true, and otherwise returns the truth.
--
-- They are functions because PostgreSQL keeps a function's plans even behind a pooler that allows
-- no prepared statements. The settings on each pin those plans to indexes: one made while the
-- tables were empty would otherwise go on scanning them.

create type payhook.payment_key as (provider text, account text, payment_id text);

create type payhook.new_event as (
    received_us bigint, digest uuid, nonce uuid, unclear boolean, provider text, account text,
    payment_id text, order_ref text, provider_status text, source text, source_ip text,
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

-- Something of a batch that is stored already: an event, a nonce or a payment, by its place in the
-- arguments. Events and nonces only appear and revisions only rise, so the sum of the revisions
-- is the same at two moments only if nothing changed between them.
create type payhook.known as (kind text, ordinal bigint, revision bigint, ledger text);

-- Advisory locks, because a payment's first event has no row to lock. The caller sorts them, and
-- the feed's lock always comes last, so writers cannot deadlock.
create function payhook.lock_batch(locks bigint[]) returns void
language plpgsql as $$
begin
    if current_setting('transaction_read_only')::boolean then
        raise read_only_sql_transaction using message = 'the database is read-only';
    elsif current_setting('transaction_isolation') <> 'read committed' then
        -- What follows must have a snapshot from after the locks were won.
        raise invalid_transaction_state using message = 'the isolation level must be read committed';
    end if;
    perform pg_advisory_xact_lock(key) from unnest(locks) key;
end $$;

create function payhook.lock_and_read(locks bigint[], digests uuid[], nonces uuid[], payments payhook.payment_key[])
returns setof payhook.known
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off as $$
begin
    perform payhook.lock_batch(locks);
    return query
    select 'event', w.n, 1::bigint, null from unnest(digests) with ordinality w (digest, n),
        lateral (select from payhook.stored_events e where e.digest = w.digest limit 1) found
    union all
    select 'nonce', w.n, 1, null from unnest(nonces) with ordinality w (nonce, n),
        lateral (select from payhook.stored_events e where e.nonce = w.nonce limit 1) found
    union all
    select 'payment', w.n, found.revision, found.ledger
    from unnest(payments) with ordinality w (provider, account, payment_id, n),
        lateral (
            select p.revision, p.ledger from payhook.stored_payments p
            where (p.payment_id, p.provider, p.account) = (w.payment_id, w.provider, w.account) limit 1
        ) found;
end $$;

-- For a caller that holds the payments' locks. Returns how many changes it added to the feed.
create function payhook.write_batch(events payhook.new_event[], payments payhook.new_payment[], refunds payhook.new_refund[])
returns integer
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
declare
    changes payhook.stored_changes[];
    head bigint;
begin
    -- Only off is raised: the other values are durable, and some are stronger than on.
    if current_setting('synchronous_commit') = 'off' then
        set local synchronous_commit = on;
    end if;

    insert into payhook.stored_events (received_at, digest, nonce, unclear, provider, account, payment_id,
        order_ref, provider_status, source, source_ip, unreadable, facts, body)
    select timestamptz 'epoch' + received_us * interval '1 microsecond', digest, nonce, unclear, provider, account,
        payment_id, order_ref, provider_status, source, source_ip::inet, unreadable, facts, body
    from unnest(events);

    if cardinality(refunds) > 0 then
        insert into payhook.refunds
        select provider, account, payment_id, refund_id, state::payhook.order_state, amount::numeric, currency
        from unnest(refunds)
        on conflict on constraint refunds_key
        do update set state = excluded.state, amount = excluded.amount, currency = excluded.currency;
    end if;

    with inserted as (
        insert into payhook.stored_payments
        select now(), now(), now(), 1, 1, state::payhook.order_state, outcome::payhook.order_state, provider, account,
            payment_id, order_ref, direction, amount::numeric, currency, refunded_amount::numeric,
            asked_amount::numeric, asked_currency, concerns::jsonb, provider_status, provider_sub_status, method,
            error_code, error_message, ledger
        from unnest(payments) where is_new
        returning (0, null, version, null, state, provider, account, payment_id, order_ref, direction,
            amount, currency, refunded_amount)::payhook.stored_changes as change
    )
    select array_agg(change) into changes from inserted;

    if coalesce(cardinality(changes), 0) < cardinality(payments) then
        -- A new order ref or direction is a change too: without it a reader would miss an order.
        with compared as (
            select n.*, o.state as from_state,
                (o.state::text, o.amount, o.currency, o.refunded_amount, o.order_ref, o.direction) is distinct from
                (n.state, n.amount::numeric, n.currency, n.refunded_amount::numeric, n.order_ref, n.direction) as moved,
                (o.outcome::text, o.provider_status, o.provider_sub_status, o.method, o.error_code, o.error_message, o.concerns)
                is distinct from
                (n.outcome, n.provider_status, n.provider_sub_status, n.method, n.error_code, n.error_message, n.concerns::jsonb)
                as reworded,
                o.ledger <> n.ledger as learned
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
        select changes || array_agg(change) filter (where moved) into changes from written;
    end if;

    if changes is not null then
        -- Held until the commit, so positions become visible in their own order and a reader skips none.
        perform pg_advisory_xact_lock(1885436264, 1);
        -- Positions are never below the clock's microseconds. After an older backup is restored, new
        -- changes therefore still come after every cursor that was handed out before.
        select greatest(max(position), (extract(epoch from clock_timestamp()) * 1000000)::bigint)
        into head from payhook.stored_changes;
        insert into payhook.stored_changes
        select head + ordinality, statement_timestamp(), version, from_state, to_state, provider, account, payment_id,
            order_ref, direction, amount, currency, refunded_amount
        from unnest(changes) with ordinality;
    end if;
    return coalesce(cardinality(changes), 0);
end $$;

-- Called outside a transaction, this is a whole batch in one round trip, and no lock ever waits for a client.
create function payhook.store_batch(
    locks bigint[], digests uuid[], nonces uuid[], keys payhook.payment_key[], revisions bigint,
    events payhook.new_event[], payments payhook.new_payment[], refunds payhook.new_refund[]
) returns setof payhook.known
language plpgsql set plan_cache_mode = force_generic_plan set jit = off as $$
declare
    written constant payhook.known := ('written', 0, 0, null);
    known payhook.known[];
    actual bigint;
begin
    -- That nothing is stored yet needs no look-ups to check: the unique indexes say if it is untrue.
    if revisions = 0 then
        begin
            perform payhook.lock_batch(locks);
            perform payhook.write_batch(events, payments, refunds);
            return next written;
        exception when unique_violation then
            return query select * from payhook.lock_and_read(locks, digests, nonces, keys);
            if not found then
                raise;
            end if;
        end;
        return;
    end if;

    select array_agg(k), sum(k.revision) into known, actual from payhook.lock_and_read(locks, digests, nonces, keys) k;
    if actual = revisions then
        perform payhook.write_batch(events, payments, refunds);
        return next written;
    else
        return query select * from unnest(known);
    end if;
end $$;
