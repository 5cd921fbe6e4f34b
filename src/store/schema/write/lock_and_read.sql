-- The locks are advisory, because a payment's first event has no row to lock. The caller sorts them,
-- and the feed's lock always comes last, so writers cannot deadlock.
create or replace function payhook.lock_and_read(locks bigint[], digests uuid[], nonces uuid[], payments payhook.payment_key[])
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

comment on function payhook.lock_and_read is 'Internal: locks a batch''s payments and says what is stored already.';
revoke execute on function payhook.lock_and_read from public;
