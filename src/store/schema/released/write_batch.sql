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
    is_partial boolean;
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

    -- The first release waits for a row that is locked, and writes all of a batch or none.
    perform from unnest(payments) n join payhook.stored_payments p using (payment_id, provider, account)
    where not n.is_new for no key update of p;
    select coalesce(max(place) filter (where kind = 'changes'), 0), bool_or(kind <> 'changes') into changes, is_partial
    from payhook.store_events(
        guess_locks, array(select digest from unnest(events)), array(select nonce from unnest(events)),
        array(
            select (ordinality, 0, received_us, digest, nonce, unclear, provider, account, payment_id, order_ref,
                provider_status, source, source_ip, unreadable, facts, body)::payhook.event_row
            from unnest(events) with ordinality),
        array(
            select (ordinality, revisions[ordinality], state, outcome, provider, account, payment_id, order_ref,
                direction, ledger, concerns, amount, currency, refunded_amount, asked_amount, method, asked_currency,
                provider_status, provider_sub_status, error_code, error_message)::payhook.payment_row
            from unnest(payments) with ordinality),
        array(
            select (0, state, provider, account, payment_id, refund_id, amount, currency)::payhook.refund_row
            from unnest(refunds)),
        true
    );
    if is_partial then
        raise unique_violation using message = 'stored rows changed while they were locked';
    end if;
    insert into payhook.repair_queue (provider, account, payment_id, event_id)
    select e.provider, e.account, case when e.facts is not null then e.payment_id end, case when e.facts is null
        then e.id end
    from unnest(events) n join payhook.stored_events e using (digest)
    union
    select p.provider, p.account, p.payment_id, null
    from unnest(payments) with ordinality n join payhook.stored_payments p using (payment_id, provider, account)
    where p.revision <> revisions[n.ordinality];
    return changes;
exception when unique_violation then
    if guess_locks is null then
        raise;
    end if;
    return null;
end $$;

comment on function payhook.write_batch is 'Internal: stores a batch of the first release''s.';
revoke execute on function payhook.write_batch from public;
