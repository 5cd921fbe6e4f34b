-- One sender's turn: settle what it sent, queue new changes, and claim what is due.
-- Turns of one destination take a lock, so that "is this its payment's oldest?" has one answer.
-- The queue swings between empty and huge, so its statistics mislead. FILTER leaves the planner
-- only the index by payment to choose.
create or replace function payhook.take_turn(
    name text, delivered bigint[], failed bigint[], errors text[], wanted integer, lease interval
) returns setof bigint
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
declare
    done payhook.payment_key[];
    through bigint;
begin
    perform pg_advisory_xact_lock(1885436265, hashtext(name));

    with gone as (
        delete from payhook.stored_deliveries where position = any (delivered) and destination = name
        returning (provider, account, payment_id)::payhook.payment_key as payment
    )
    select array_agg(payment) into done from gone;
    update payhook.stored_deliveries d set next_attempt_at = now()
    where d.destination = name and d.next_attempt_at is null and d.position = any (array(
        select (
            select min(n.position) filter (where (n.provider, n.account, n.destination) = (p.provider, p.account, name))
            from payhook.stored_deliveries n where n.payment_id = p.payment_id
        ) from unnest(done) p
    ));

    update payhook.stored_deliveries d set attempts = d.attempts + 1, leased = false, last_error = f.error,
        next_attempt_at = now() + least(power(2, least(d.attempts, 12)), 3600) * interval '1 second'
    from unnest(failed, errors) f (position, error)
    where (d.position, d.destination) = (f.position, name);

    with fresh as (
        select c.position, c.provider, c.account, c.payment_id from payhook.stored_changes c
        where c.position > (select queued_through from payhook.destinations where destination = name)
        order by c.position limit 1000
    ), queued as (
        insert into payhook.stored_deliveries (destination, position, provider, account, payment_id, next_attempt_at)
        select name, f.position, f.provider, f.account, f.payment_id,
            case when f.position = min(f.position) over (partition by f.payment_id, f.provider, f.account)
                and 0 = (
                    select count(*) filter (where (n.provider, n.account, n.destination) = (f.provider, f.account, name))
                    from payhook.stored_deliveries n where n.payment_id = f.payment_id
                )
            then now() end
        from fresh f
    )
    select max(position) into through from fresh;
    update payhook.destinations set queued_through = through where destination = name and through is not null;

    return query
    with claimed as (
        update payhook.stored_deliveries d set next_attempt_at = now() + lease, leased = true
        where d.destination = name and d.position = any (array(
            select due.position from payhook.stored_deliveries due
            where due.destination = name and due.next_attempt_at <= now()
            order by due.next_attempt_at, due.position limit wanted
        ))
        returning d.position
    )
    select position from claimed;
end $$;

comment on function payhook.take_turn is 'Internal: settles, queues and claims one destination''s deliveries.';
revoke execute on function payhook.take_turn from public;
