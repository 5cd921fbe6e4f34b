-- Called outside a transaction, this too is one round trip, so no lock ever waits for a client.
create or replace function payhook.store_batch(
    locks bigint[], digests uuid[], nonces uuid[], keys payhook.payment_key[], revisions bigint,
    events payhook.new_event[], payments payhook.new_payment[], refunds payhook.new_refund[]
) returns setof payhook.known
language plpgsql as $$
declare
    known payhook.known[];
    actual bigint;
begin
    select array_agg(k), coalesce(sum(k.revision), 0) into known, actual
    from payhook.lock_and_read(locks, digests, nonces, keys) k;
    if actual = revisions then
        perform payhook.write_batch(events, payments, refunds);
        return next ('written', 0, 0, null, null)::payhook.known;
    else
        return query select * from unnest(known);
    end if;
end $$;

comment on function payhook.store_batch is 'Internal: stores a batch, unless what it was folded on has changed.';
revoke execute on function payhook.store_batch from public;
