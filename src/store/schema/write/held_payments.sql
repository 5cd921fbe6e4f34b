-- With the payments' own locks won, no writer has these rows. Whoever still holds one may do so for long.
create or replace function payhook.held_payments(locks bigint[], payments payhook.payment_key[]) returns setof bigint
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off as $$
begin
    perform pg_advisory_xact_lock(unnest(locks));
    return query
    select w.n from unnest(payments) with ordinality w (provider, account, payment_id, n)
    where not exists (
        select from payhook.stored_payments p
        where (p.payment_id, p.provider, p.account) = (w.payment_id, w.provider, w.account)
        for no key update skip locked
    );
end $$;

comment on function payhook.held_payments is
    'Internal: the places of those payments whose row another session has locked.';
revoke execute on function payhook.held_payments from public;
