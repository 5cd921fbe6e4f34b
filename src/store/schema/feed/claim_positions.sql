create or replace function payhook.claim_positions(wanted integer) returns bigint
language plpgsql as $$
declare
    -- Held until the commit, so positions become visible in their own order and a reader skips none.
    locked constant text := pg_advisory_xact_lock(1885436264, 1);
begin
    -- Positions are never below the clock's microseconds. After an older backup is restored, new
    -- changes therefore still come after every cursor that was handed out before.
    return setval('payhook.feed_end', wanted + greatest(
        nextval('payhook.feed_end'), (date_part('epoch', clock_timestamp()) * 1000000)::bigint
    )) - wanted;
end $$;

comment on function payhook.claim_positions is
    'Internal: takes the feed''s lock, which always comes last. Returns the position after which so many are free.';
revoke execute on function payhook.claim_positions from public;
