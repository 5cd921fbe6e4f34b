create or replace function payhook.least_queued() returns bigint
language sql stable parallel safe security definer set search_path = pg_catalog, pg_temp as $$
    select min(queued_through) from payhook.destinations
$$;
comment on function payhook.least_queued is
    'Internal: the feed position through which every destination''s changes are queued. NULL if there is none.';
