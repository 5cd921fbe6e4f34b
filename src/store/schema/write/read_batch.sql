-- It is plain SQL, so that it is inlined into the writer's prepared statement, and costs no call.
-- A row is an event, a nonce or a payment that is stored already, by its place in the arguments.
create or replace function payhook.read_batch(digests uuid[], nonces uuid[], payments payhook.payment_key[])
returns table (
    kind "char", ordinal bigint, revision bigint, may_be_held boolean, ledger text,
    outcome text, order_ref text, direction text, amount text, currency text, asked_amount text, asked_currency text,
    provider_status text, provider_sub_status text, method text, error_code text, error_message text
)
language sql stable as $$
    select 'p'::"char", w.n, p.revision, p.xmax <> 0, p.ledger,
        p.outcome::text, p.order_ref, p.direction, p.amount::text, p.currency, p.asked_amount::text, p.asked_currency,
        p.provider_status, p.provider_sub_status, p.method, p.error_code, p.error_message
    from unnest(payments) with ordinality w (provider, account, payment_id, n), lateral (
        select p.xmax, p.* from payhook.stored_payments p
        where (p.payment_id, p.provider, p.account) = (w.payment_id, w.provider, w.account) limit 1
    ) p
    union all
    select stored.kind, stored.n, 0, false, null, null, null, null, null, null, null, null, null, null, null, null, null
    from (
        select 'e'::"char", w.n from unnest(digests) with ordinality w (digest, n),
            lateral (select from payhook.stored_events e where e.digest = w.digest limit 1) e
        union all
        select 'n', w.n from unnest(nonces) with ordinality w (nonce, n),
            lateral (select from payhook.stored_events e where e.nonce = w.nonce limit 1) e
    ) stored (kind, n)
$$;

comment on function payhook.read_batch is 'Internal: says what is stored already of a batch.';
revoke execute on function payhook.read_batch from public;
