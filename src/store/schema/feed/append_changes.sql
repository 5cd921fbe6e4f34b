create or replace function payhook.append_changes(changes payhook.stored_changes[]) returns void
language plpgsql as $$
declare
    head bigint;
begin
    -- Held until the commit, so positions become visible in their own order and a reader skips none.
    perform pg_advisory_xact_lock(1885436264, 1);
    if coalesce(cardinality(changes), 0) = 0 then
        return;
    end if;
    -- Positions are never below the clock's microseconds. After an older backup is restored, new
    -- changes therefore still come after every cursor that was handed out before.
    head := greatest(nextval('payhook.feed_end'), (date_part('epoch', clock_timestamp()) * 1000000)::bigint);
    head := setval('payhook.feed_end', head + cardinality(changes)) - cardinality(changes);
    insert into payhook.stored_changes
    select head + ordinality, statement_timestamp(), version, from_state, to_state,
        provider, account, payment_id, order_ref, direction, amount, currency, refunded_amount
    from unnest(changes) with ordinality;
end $$;

comment on function payhook.append_changes is
    'Internal: takes the feed''s lock, which always comes last, and adds rows to the feed.';
revoke execute on function payhook.append_changes from public;
