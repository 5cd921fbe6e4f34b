-- One sender's turn: settle what it sent, keep the leases of what it is still sending, queue new changes, and claim
-- up to `wanted` that are due, of which `retries` may have failed before. A probe takes the newest untried change.
--
-- Turns of one destination take a lock, so that "is this its payment's oldest?" has one answer. The queue swings
-- between empty and huge, so its statistics mislead; the settings below, which also hold in the functions that this
-- one calls, leave the planner only the indexes.
create or replace function payhook.delivery_turn(
    name text, delivered bigint[], failed bigint[], errors text[], retry_after_s float8[], sending bigint[],
    wanted integer, retries integer, probe boolean, lease interval
) returns bigint[]
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
declare
    -- Retries get half of the places first, so that neither kind can starve the other.
    share constant integer := least(retries, wanted / 2);
    again bigint[];
    untried bigint[];
begin
    perform pg_advisory_xact_lock(1885436265, hashtext(name));
    perform payhook.settle_deliveries(name, delivered, failed, errors, retry_after_s);
    if cardinality(sending) > 0 then
        update payhook.stored_deliveries d set next_attempt_at = now() + lease
        where d.destination = name and d.position = any (array(
            select own.position from payhook.stored_deliveries own
            where own.position = any (sending) and own.destination = name and own.leased for update skip locked
        ));
    end if;

    if exists (select from payhook.delivery_requests r where r.destination = name) then
        perform payhook.hurry_deliveries(name);
        if payhook.rewind_deliveries(name) then
            return '{}';
        end if;
    end if;
    perform payhook.queue_deliveries(name);

    again := payhook.claim_deliveries(name, true, false, share, lease);
    untried := payhook.claim_deliveries(name, false, probe, wanted - cardinality(again), lease);
    if cardinality(again) = share then
        again := again
            || payhook.claim_deliveries(name, true, false, least(retries, wanted - cardinality(untried)) - share,
                lease);
    end if;
    return untried || again;
end $$;

comment on function payhook.delivery_turn is 'Internal: settles, queues and claims one destination''s deliveries.';
revoke execute on function payhook.delivery_turn from public;
