-- One sender's turn: settle what it sent, queue new changes, and claim up to
-- `wanted` that are due, of which `retries` may have failed before. A probe takes the newest untried change.
--
-- Turns of one destination take a lock, so that "is this first in its lanes?" has one answer.
create or replace function payhook.delivery_turn(
    name text, delivered bigint[], failed bigint[], errors text[], retry_after_s float8[],
    wanted integer, retries integer, probe boolean, lease interval
) returns bigint[]
language plpgsql {{BY_INDEX}} as $$
declare
    -- Retries get half of the places first, so that neither kind can starve the other.
    share constant integer := least(retries, wanted / 2);
    state payhook.destinations;
    is_left_alone boolean;
    again bigint[];
    untried bigint[];
    fresh bigint[];
    room integer;
begin
    perform pg_advisory_xact_lock({{DESTINATION_LOCK_CLASS}}, hashtext(name));
    select * into state from payhook.destinations where destination = name;
    if not found then
        raise no_data_found using message = format('the destination %L is configured, but its row has been deleted', name);
    end if;
    -- A healthy destination takes what is in `sending` at once, so its sender gets a moment to say so.
    is_left_alone := state.sending <> '{}' and not state.sending && (delivered || failed)
        and state.sending_since > clock_timestamp() - interval '200 ms';
    if state.sending <> '{}' and not is_left_alone then
        perform payhook.queue_sending(name, delivered);
    end if;
    perform payhook.settle_deliveries(
        name, array(select unnest(delivered) except select unnest(state.sending)), failed, errors, retry_after_s);

    if is_left_alone then
        return '{}';
    elsif exists (select from payhook.delivery_requests r where r.destination = name) then
        perform payhook.hurry_deliveries(name);
        if payhook.rewind_deliveries(name) then
            return '{}';
        end if;
    end if;
    if (select paused_until > now() from payhook.destinations where destination = name) then
        return '{}';
    elsif probe then
        perform payhook.queue_deliveries(name, 1000, 0, lease);
    end if;

    again := payhook.claim_deliveries(name, true, false, share, lease);
    untried := payhook.claim_deliveries(name, false, probe, wanted - cardinality(again), lease);
    room := wanted - cardinality(again) - cardinality(untried);
    if room > 0 and not probe then
        fresh := payhook.queue_deliveries(name, room, room, lease);
        -- If most of the new changes must wait behind earlier ones, read further in the feed, so that other orders still go out.
        if cardinality(fresh) <= room / 2 and exists (
            select from payhook.stored_deliveries where position > state.queued_through and destination = name
        ) then
            perform payhook.queue_sending(name, '{}');
            fresh := fresh || payhook.queue_deliveries(name, 1000, room - cardinality(fresh), lease);
        end if;
        untried := untried || fresh;
    end if;
    if cardinality(again) = share then
        again := again || payhook.claim_deliveries(name, true, false, least(retries, wanted - cardinality(untried)) - share, lease);
    end if;
    return untried || again;
end $$;
comment on function payhook.delivery_turn is 'Internal: settles, queues and claims one destination''s deliveries.';
