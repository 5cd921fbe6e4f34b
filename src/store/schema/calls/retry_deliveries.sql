create or replace function payhook.retry_deliveries(destination text default null) returns integer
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

comment on function payhook.retry_deliveries is
    'Makes the failed deliveries of one destination, or of all, due now. Returns how many.';
revoke execute on function payhook.retry_deliveries from public;
select payhook.offer('operator', 'execute on function payhook.retry_deliveries');
