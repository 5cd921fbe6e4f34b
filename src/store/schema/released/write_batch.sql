-- The first release's binary calls this, and lock_and_read and store_batch, which stay as its migration made them.
-- It drops what it does not know of a ledger, and its replay counts void events. Where that could make an order look
-- paid, its write is refused. Any other is taken, and queued for a replica of this release to read again.
create or replace function payhook.write_batch(
    events payhook.new_event[], payments payhook.new_payment[], refunds payhook.new_refund[],
    guess_locks bigint[] default null
) returns integer
language plpgsql set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
declare
    is_replay constant boolean := cardinality(events) = 0;
    revisions bigint[];
    refused text;
    changes integer;
begin
    if is_replay and cardinality(payments) = 0 then
        return 0;
    end if;
    select array_agg(coalesce(p.revision, 0) order by n.ordinality), min(p.payment_id) filter (
        where p.ledger like '%"chargebacks":%' or is_replay and exists (
            select from payhook.stored_events e
            where (e.payment_id, e.provider, e.account) = (p.payment_id, p.provider, p.account)
                and e.voided_at is not null
        ))
    into revisions, refused
    from unnest(payments) with ordinality n left join payhook.stored_payments p
        on (p.payment_id, p.provider, p.account) = (n.payment_id, n.provider, n.account) and not n.is_new;
    if refused is not null then
        raise exception 'the payment % has a chargeback or a void event that this release of payhook cannot read: use a newer one',
            quote_literal(refused);
    end if;

    changes := payhook.store_events(guess_locks, events, true, payments, coalesce(revisions, '{}'), refunds);
    if changes is null and guess_locks is null then
        raise unique_violation using message = 'stored rows changed while they were locked';
    elsif changes is not null then
        insert into payhook.repair_queue (provider, account, payment_id, event_id)
        select e.provider, e.account, case when e.facts is not null then e.payment_id end, case when e.facts is null
            then e.id end
        from unnest(events) n join payhook.stored_events e using (digest)
        union
        select p.provider, p.account, p.payment_id, null
        from unnest(payments) with ordinality n join payhook.stored_payments p using (payment_id, provider, account)
        where p.revision <> revisions[n.ordinality];
    end if;
    return changes;
end $$;

comment on function payhook.write_batch is 'Internal: stores a batch of the first release''s.';
revoke execute on function payhook.write_batch from public;
