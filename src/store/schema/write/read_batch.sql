-- A row is an event, a nonce or a payment that is stored already, by its place in the arguments.
create or replace function payhook.read_batch(
    locks bigint[], digests uuid[], nonces uuid[], payments payhook.payment_key[]
) returns table (kind text, place integer, payment text)
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off as $$
begin
    perform pg_advisory_xact_lock(unnest(locks));
    return query
    select 'event', w.n::integer, null from unnest(digests) with ordinality w (digest, n),
        lateral (select from payhook.stored_events e where e.digest = w.digest limit 1) e
    union all
    select 'nonce', w.n::integer, null from unnest(nonces) with ordinality w (nonce, n),
        lateral (select from payhook.stored_events e where e.nonce = w.nonce limit 1) e
    union all
    select 'payment', w.ordinality::integer, p.payment from unnest(payments) with ordinality w, lateral (
        select payhook.payment_for_fold(p) as payment from payhook.stored_payments p
        where (p.payment_id, p.provider, p.account) = (w.payment_id, w.provider, w.account) limit 1
    ) p;
end $$;

comment on function payhook.read_batch is 'Internal: takes some locks, and says what is stored already of a batch.';
revoke execute on function payhook.read_batch from public;
