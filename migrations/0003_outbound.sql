-- Progress of the calls that payhook makes: forwarding, and the gateway's status call.
-- Work is claimed by leases that run out, never by a lock held across a call.

create table payhook.destinations (
    destination text collate "C" constraint destinations_key primary key,
    queued_through bigint not null,
    created_at timestamptz not null default now()
);

-- Only a payment's oldest row has a next_attempt_at. That keeps its changes in order, and keeps
-- those that wait behind it out of the index that senders search.
create table payhook.stored_deliveries (
    destination text collate "C" not null
        constraint deliveries_destination references payhook.destinations on delete cascade,
    position bigint not null,
    provider text collate "C" not null,
    account text collate "C" not null,
    payment_id text collate "C" not null,
    attempts integer not null default 0,
    next_attempt_at timestamptz,
    leased boolean not null default false,
    last_error text,
    constraint deliveries_key primary key (position, destination)
);
create index deliveries_due on payhook.stored_deliveries (destination, next_attempt_at, position)
    where next_attempt_at is not null;
create index deliveries_by_payment on payhook.stored_deliveries (payment_id);

create view payhook.deliveries as
select d.destination, c.provider, c.account, c.payment_id, c.order_ref, c.version, c.changed_at,
    d.attempts, d.next_attempt_at, d.last_error
from payhook.stored_deliveries d join payhook.stored_changes c using (position)
union all
select d.destination, c.provider, c.account, c.payment_id, c.order_ref, c.version, c.changed_at, 0, null, null
from payhook.destinations d,
    lateral (
        -- The upper bound tells the planner that this is a short range.
        select * from payhook.stored_changes c
        where c.position > d.queued_through and c.position <= (select max(position) from payhook.stored_changes)
        offset 0
    ) c;

create function payhook.retry_deliveries(destination text default null) returns integer
language sql security definer set search_path = pg_catalog, pg_temp as $$
    with due as (
        update payhook.stored_deliveries set next_attempt_at = now()
        where (position, destination) in (
            select d.position, d.destination from payhook.stored_deliveries d
            where d.destination = coalesce(retry_deliveries.destination, d.destination)
                and d.next_attempt_at > now() and not d.leased
            for update skip locked
        )
        returning 1
    )
    select count(*)::integer from due
$$;

-- One sender's turn: settle what it sent, queue new changes, and claim what is due.
-- Turns of one destination take a lock, so that "is this its payment's oldest?" has one answer.
-- The queue swings between empty and huge, so its statistics mislead. FILTER leaves the planner
-- only the index by payment to choose.
create function payhook.take_turn(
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

create table payhook.status_checks (
    provider text collate "C" not null,
    account text collate "C" not null,
    order_ref text collate "C" not null,
    asked_at timestamptz not null,
    result text not null,
    not_found_at timestamptz,
    constraint status_checks_key primary key (order_ref, provider, account)
);
create index status_checks_not_found on payhook.status_checks (not_found_at) where not_found_at is not null;

create table payhook.leases (
    job text collate "C" constraint leases_key primary key,
    holder text not null,
    held_until timestamptz not null
);
