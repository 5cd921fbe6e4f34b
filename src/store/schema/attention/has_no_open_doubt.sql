-- An order that is overpaid or partially_paid always has the doubt amount_mismatch, so only clear_order clears it.
create or replace function payhook.has_no_open_doubt(provider text, account text, order_ref text, direction text)
returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 10
    set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
begin
    return not exists (select from payhook.doubts($1, $2, $3, $4) d where not d.overruled);
end $$;

comment on function payhook.has_no_open_doubt is 'Internal: whether an order whose state is a paid one is cleared.';
-- Views call it with the rights of whoever reads them, so it stays open to everyone.
