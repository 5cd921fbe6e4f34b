create or replace function payhook.claim_positions(wanted integer) returns bigint
language plpgsql as $$
declare
    -- Held until the commit, so positions become visible in their own order and a reader skips none.
    locked constant text := pg_advisory_xact_lock(payhook.lock_class(), payhook.feed_lock());
begin
    -- Positions are never below the clock's microseconds. After an older backup is restored, new
    -- changes therefore still come after every cursor that was handed out before.
    return setval('payhook.feed_end', wanted + greatest(
        nextval('payhook.feed_end'), (date_part('epoch', clock_timestamp()) * 1000000)::bigint
    )) - wanted;
end $$;
comment on function payhook.claim_positions is
    'Internal: takes the feed''s lock, which always comes last. Returns the position after which so many are free.';

create or replace function payhook.next_version(provider text, account text, payment_id text) returns payhook.stored_changes
language sql as $$
    update payhook.stored_payments p set version = p.version + 1 where (p.payment_id, p.provider, p.account) = ($3, $1, $2)
    returning 0::bigint, null::timestamptz, p.version, p.state, p.state, p.provider, p.account, p.payment_id, p.order_ref,
        p.direction, p.amount, p.currency, p.refunded_amount
$$;
comment on function payhook.next_version is 'Internal: takes a version of a payment, for a row of the feed that shows it as it is.';

create or replace function payhook.append_changes(changes payhook.stored_changes[]) returns void
language plpgsql as $$
declare
    head constant bigint := payhook.claim_positions(cardinality(changes));
begin
    insert into payhook.stored_changes
    select head + ordinality, statement_timestamp(), version, from_state, to_state,
        provider, account, payment_id, order_ref, direction, amount, currency, refunded_amount
    from unnest(changes) with ordinality;
end $$;
comment on function payhook.append_changes is 'Internal: adds rows to the feed.';
