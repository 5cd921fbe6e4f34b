-- Events, and the state that they add up to.
--
-- Tables named stored_* are payhook's own; the views over them are the interface.
-- Keys use the "C" collation: ties are broken bytewise, comparing is cheap, and no upgrade of the
-- system's locales can reorder an index. Look-up indexes lead with the id or ref, so that a query
-- need not name the provider and account.

create type payhook.order_state as enum (
    'unknown', 'pending', 'processing', 'authorized', 'succeeded', 'partially_paid', 'overpaid',
    'failed', 'canceled', 'expired', 'refund_pending', 'partially_refunded', 'refunded',
    'disputed', 'charged_back'
);

create table payhook.stored_events (
    id bigint generated always as identity constraint events_id primary key,
    received_at timestamptz not null,
    digest uuid not null constraint events_once unique,
    nonce uuid,
    unclear boolean not null,
    provider text collate "C" not null,
    account text collate "C" not null,
    payment_id text collate "C",
    order_ref text collate "C",
    provider_status text,
    source text not null,
    source_ip inet,
    unreadable text,
    facts text,
    body bytea
);
create unique index events_nonce_once on payhook.stored_events (nonce) where nonce is not null;
create index events_by_payment on payhook.stored_events (payment_id);
create index events_by_order on payhook.stored_events (order_ref);
create index events_to_prune on payhook.stored_events (received_at, id) where body is not null;
create index events_listed on payhook.stored_events (id) where unreadable is not null or unclear;

create table payhook.stored_payments (
    first_seen_at timestamptz not null,
    updated_at timestamptz not null,
    state_since timestamptz not null,
    revision bigint not null,
    version integer not null,
    state payhook.order_state not null,
    outcome payhook.order_state,
    provider text collate "C" not null,
    account text collate "C" not null,
    payment_id text collate "C" not null,
    order_ref text collate "C",
    direction text collate "C",
    amount numeric,
    currency text,
    refunded_amount numeric,
    asked_amount numeric,
    asked_currency text,
    concerns jsonb,
    provider_status text,
    provider_sub_status text,
    method text,
    error_code text,
    error_message text,
    ledger text,
    constraint payments_key primary key (payment_id, provider, account)
);
create index payments_by_order on payhook.stored_payments (order_ref);
create index payments_open on payhook.stored_payments (state_since)
    where state in ('unknown', 'pending', 'processing', 'authorized', 'refund_pending');
create index payments_of_concern on payhook.stored_payments (first_seen_at) where concerns is not null;

create table payhook.refunds (
    provider text collate "C" not null,
    account text collate "C" not null,
    payment_id text collate "C" not null,
    refund_id text collate "C" not null,
    state payhook.order_state not null,
    amount numeric,
    currency text,
    constraint refunds_key primary key (payment_id, provider, account, refund_id)
);

create table payhook.stored_changes (
    position bigint constraint changes_position primary key,
    changed_at timestamptz not null,
    version integer not null,
    from_state payhook.order_state,
    to_state payhook.order_state not null,
    provider text collate "C" not null,
    account text collate "C" not null,
    payment_id text collate "C" not null,
    order_ref text collate "C",
    direction text collate "C",
    amount numeric,
    currency text,
    refunded_amount numeric
);

create table payhook.expected_orders (
    provider text collate "C" not null,
    account text collate "C" not null,
    order_ref text collate "C" not null,
    amount numeric,
    currency text,
    expected_at timestamptz not null default now(),
    renewed_at timestamptz not null default now(),
    constraint expected_orders_key primary key (order_ref, provider, account),
    constraint expected_amount_is_money check (amount >= 0 and amount < 1e20),
    constraint expected_order_ref_has_1_to_1024_bytes check (octet_length(order_ref) between 1 and 1024)
);
create index expected_orders_by_age on payhook.expected_orders (provider, account, renewed_at);

create table payhook.rejections (
    id bigint generated always as identity constraint rejections_id primary key,
    provider text collate "C" not null,
    account text collate "C",
    reason text not null,
    detail text not null,
    received_at timestamptz not null,
    source_ip inet,
    body bytea,
    signature text,
    token_hash bytea,
    path_account text,
    quota text collate "C" not null,
    quota_bytes integer not null
);
create index rejections_by_quota on payhook.rejections (quota, received_at) include (quota_bytes);

-- The payload is worked out when it is read, so a body is stored once and can never fail an insert.
create function payhook.json_or_null(body bytea) returns jsonb
language plpgsql immutable strict as $$
begin
    return ltrim(convert_from(body, 'UTF8'), convert_from('\xefbbbf', 'UTF8'))::jsonb;
exception when data_exception or program_limit_exceeded then
    return null;
end $$;

create view payhook.events as
select id, provider, account, payment_id, order_ref, provider_status, received_at, source, source_ip,
    body, payhook.json_or_null(body) as payload
from payhook.stored_events;

create view payhook.payments as
select provider, account, payment_id, order_ref, direction, state, outcome, provider_status,
    provider_sub_status, method, error_code, error_message, amount, currency, refunded_amount,
    first_seen_at, updated_at
from payhook.stored_payments;

-- An attempt that may still move money outranks one that is over.
create function payhook.attempt_rank(state payhook.order_state) returns integer
language sql immutable parallel safe as $$
    select array_position('{expired, canceled, failed, refunded, unknown, pending, processing, authorized,
        charged_back, disputed, refund_pending, partially_refunded, partially_paid, succeeded,
        overpaid}'::payhook.order_state[], state)
$$;

-- A view, so that it cannot lag behind its payments and writers need no lock on an order.
-- It has no GROUP BY or DISTINCT, so a join from another table still goes by index.
create view payhook.orders as
select p.provider, p.account, p.order_ref, p.direction, p.state, p.amount, p.currency,
    p.refunded_amount, p.payment_id,
    (select count(*)::integer from payhook.stored_payments a
     where (a.order_ref, a.provider, a.account, a.direction) = (p.order_ref, p.provider, p.account, p.direction)
    ) as attempts,
    (select max(a.updated_at) from payhook.stored_payments a
     where (a.order_ref, a.provider, a.account, a.direction) = (p.order_ref, p.provider, p.account, p.direction)
    ) as updated_at
from payhook.stored_payments p
where p.order_ref is not null and not exists (
    select from payhook.stored_payments a
    where (a.order_ref, a.provider, a.account, a.direction) = (p.order_ref, p.provider, p.account, p.direction)
        and a.payment_id <> p.payment_id
        and (payhook.attempt_rank(a.state), a.payment_id) > (payhook.attempt_rank(p.state), p.payment_id)
);

create view payhook.changes as
select c.position, lpad(c.position::text, 19, '0') as cursor, c.provider, c.account, c.payment_id,
    c.order_ref, c.direction, c.from_state, c.to_state, c.amount, c.currency, c.refunded_amount,
    c.version, c.changed_at,
    (select a.state from payhook.stored_payments a
     where (a.order_ref, a.provider, a.account, a.direction) = (c.order_ref, c.provider, c.account, c.direction)
     order by payhook.attempt_rank(a.state) desc limit 1
    ) as order_state
from payhook.stored_changes c;

create type payhook.change as (
    cursor text, provider text, account text, payment_id text, order_ref text, direction text,
    from_state payhook.order_state, to_state payhook.order_state, amount numeric, currency text,
    refunded_amount numeric, version integer, changed_at timestamptz, order_state payhook.order_state
);

create function payhook.changes_after(cursor text, max_rows integer) returns setof payhook.change
language plpgsql stable security definer set search_path = pg_catalog, pg_temp set jit = off as $$
begin
    if changes_after.cursor !~ '^[0-8][0-9]{18}$' then
        raise invalid_parameter_value using message = 'the cursor is not one that changes_after returned',
            hint = 'Pass the last cursor you saw, or NULL to start at the beginning.';
    end if;
    return query
    select c.cursor, c.provider, c.account, c.payment_id, c.order_ref, c.direction, c.from_state,
        c.to_state, c.amount, c.currency, c.refunded_amount, c.version, c.changed_at, c.order_state
    from payhook.changes c
    where c.position > coalesce(changes_after.cursor::bigint, 0)
    order by c.position limit least(max_rows, 10000);
end $$;

create function payhook.expect_order(
    provider text, account text, order_ref text, amount numeric default null, currency text default null
) returns void
language sql security definer set search_path = pg_catalog, pg_temp as $$
    insert into payhook.expected_orders (provider, account, order_ref, amount, currency)
    values (replace(lower(provider), '-', '_'), account, order_ref, amount, nullif(upper(trim(currency)), ''))
    on conflict on constraint expected_orders_key
    do update set amount = excluded.amount, currency = excluded.currency, renewed_at = now()
$$;
