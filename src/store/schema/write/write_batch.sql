-- Returns how many changes it added to the feed. Without guess_locks, the caller holds the locks.
--
-- With them, the batch was folded on the guess that none of it is stored. That needs no look-ups to
-- check: the unique indexes say if it is untrue, and then this writes nothing and returns NULL.
create or replace function payhook.write_batch(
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

comment on function payhook.write_batch is 'Internal: stores a batch''s events, state and changes.';
revoke execute on function payhook.write_batch from public;
