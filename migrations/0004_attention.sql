-- What a person should look at, and who may see and do what.

create table payhook.acknowledgements (
    id bigint generated always as identity constraint acknowledgements_id primary key,
    provider text collate "C" not null,
    account text collate "C" not null,
    reason text not null,
    order_ref text collate "C",
    payment_id text collate "C",
    event_id bigint,
    events_seen bigint not null,
    acknowledged_by text not null,
    acknowledged_at timestamptz not null default now(),
    note text
);
create index acknowledgements_by_item
    on payhook.acknowledgements ((coalesce(payment_id, order_ref, event_id::text)), reason);

-- An acknowledgement remembers this count, not a time. An event that was being committed while the
-- person looked has an earlier time than the acknowledgement, and must still bring the row back.
create function payhook.count_events(provider text, account text, order_ref text, payment_id text) returns bigint
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp as $$
begin
    return (
        select count(*) from payhook.stored_events e
        where (e.provider, e.account) = ($1, $2) and (e.order_ref = $3 or e.payment_id = any ($4 || array(
            select p.payment_id from payhook.stored_payments p where (p.provider, p.account, p.order_ref) = ($1, $2, $3)
        )))
    );
end $$;

create function payhook.has_events(provider text, account text, order_ref text) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 1 as $$
begin
    return exists (select from payhook.stored_events e where (e.provider, e.account, e.order_ref) = ($1, $2, $3));
end $$;

create function payhook.is_acknowledged(
    provider text, account text, reason text, order_ref text, payment_id text, event_id bigint
) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp as $$
declare
    seen bigint;
begin
    select max(a.events_seen) into seen from payhook.acknowledgements a
    where coalesce(a.payment_id, a.order_ref, a.event_id::text) = coalesce($5, $4, $6::text)
        and (a.reason, a.provider, a.account) = ($3, $1, $2);
    return seen is not null and seen >= payhook.count_events($1, $2, $4, $5);
end $$;

create view payhook.event_problems as
select e.provider, e.account, problem.reason, coalesce(e.order_ref, (
        select p.order_ref from payhook.stored_payments p
        where (p.payment_id, p.provider, p.account) = (e.payment_id, e.provider, e.account)
    )) as order_ref, e.payment_id, problem.detail, e.received_at as since, e.id as event_id
from payhook.stored_events e, lateral (values
    ('unreadable', e.unreadable is not null, format('Event %s: %s. %s Read its body in payhook.events.', e.id,
        e.unreadable, case when e.facts is null then 'It changed no state.' else 'Its status was applied.' end)),
    ('unclear_status', e.unclear, format(
        'Event %s: the status %L has no certain meaning. Name its outcome under statuses, then run payhook replay.',
        e.id, e.provider_status))
) problem (reason, holds, detail)
where (e.unreadable is not null or e.unclear) and problem.holds;

-- Two branches read a whole table and keep almost none of it. Their conditions are written as "1 = ...",
-- which the planner takes to be selective. Otherwise it expects so many rows that it spends longer
-- compiling the query (JIT) than running it.
create view payhook.needs_attention as
select * from (
    select * from payhook.event_problems

    union all
    select p.provider, p.account, concern.key, p.order_ref, p.payment_id, concern.value, p.updated_at, null
    from payhook.stored_payments p, jsonb_each_text(p.concerns) concern
    where p.concerns is not null

    union all
    select provider, account, 'stuck', order_ref, payment_id,
        format('It has been %s for over a day. Ask the provider, and import the answer.', state),
        state_since + interval '1 day', null
    from payhook.stored_payments
    where state in ('pending', 'processing', 'authorized', 'refund_pending') and state_since < now() - interval '1 day'

    union all
    select p.provider, p.account, 'paid_twice', shared.order_ref, p.payment_id, p.detail, p.since, null
    from (
            select order_ref from payhook.stored_payments where order_ref is not null
            group by order_ref having 1 = (count(*) > 1)::integer
        ) shared,
        lateral (
            select a.provider, a.account, max(a.payment_id) as payment_id, max(a.updated_at) as since,
                format('%s attempts are paid: %s. Get back or refund all but one.', count(*),
                    string_agg(a.payment_id, ', ' order by a.payment_id)) as detail
            from payhook.stored_payments a
            where a.order_ref = shared.order_ref
                and a.outcome in ('succeeded', 'overpaid', 'partially_paid') and a.state <> 'refunded'
            group by a.provider, a.account, a.direction having count(*) > 1
        ) p

    -- One pass over the expected orders finds both those paid wrongly and those never heard of.
    union all
    select x.provider, x.account, case when p.payment_id is null then 'overdue' else 'amount_mismatch' end,
        x.order_ref, p.payment_id,
        case when p.payment_id is null then 'It was expected over a day ago and has no event. Ask the provider about it.'
        else format('%s was paid, but %s was expected. Settle the difference.',
            concat_ws(' ', p.amount, p.currency), concat_ws(' ', x.amount, x.currency)) end,
        coalesce(p.updated_at, x.expected_at + interval '1 day'), null
    from payhook.expected_orders x left join payhook.stored_payments p using (order_ref, provider, account)
    where 1 = case
        when p.payment_id is null
            then x.expected_at < now() - interval '1 day' and not payhook.has_events(x.provider, x.account, x.order_ref)
        when p.outcome is distinct from 'succeeded' or p.state = 'refunded' then false
        -- The gateway's wallets carry fees: a payin is net of them and a payout includes them.
        when p.provider = 'payout_gateway'
            then p.direction = 'payin' and (p.currency <> x.currency or p.amount < x.amount * 0.8)
        else (p.amount <> x.amount or p.currency <> x.currency)
            and (p.asked_amount = coalesce(x.amount, p.asked_amount)
                and (x.currency is null or p.asked_currency = x.currency)) is not true
    end::integer

    -- An answer from before the order was registered again says nothing about the new try.
    union all
    select x.provider, x.account, 'not_created', x.order_ref, null,
        'The gateway answered ORDER_NOT_FOUND: it never created this order, which can be sent again.', s.not_found_at, null
    from payhook.status_checks s join payhook.expected_orders x using (order_ref, provider, account)
    where s.not_found_at is not null and s.not_found_at >= x.renewed_at
        and not payhook.has_events(x.provider, x.account, x.order_ref)

    union all
    select provider, account, 'undelivered', order_ref, payment_id,
        format('The destination %s has not taken %s change(s): %s. Mend it, then call payhook.retry_deliveries().',
            destination, count(*), coalesce(max(last_error), 'not tried yet; is it still configured?')),
        min(changed_at) + interval '1 hour', null
    from payhook.deliveries where changed_at < now() - interval '1 hour'
    group by destination, provider, account, order_ref, payment_id
) item
where not payhook.is_acknowledged(provider, account, reason, order_ref, payment_id, event_id);

-- What a REF on the command line means: an order ref or, where no order has it, a payment id.
create function payhook.payments_named(ref text, provider text, account text) returns setof payhook.payments
language sql stable as $$
    with matching as (
        select * from payhook.payments p
        where (p.order_ref = $1 or p.payment_id = $1) and p.provider = coalesce($2, p.provider) and p.account = coalesce($3, p.account)
    )
    select * from matching where order_ref = $1 or not exists (select from matching where order_ref = $1)
$$;

create function payhook.events_named(ref text, provider text, account text) returns setof bigint
language sql stable as $$
    select e.id from payhook.payments_named($1, $2, $3) p join payhook.stored_events e using (payment_id, provider, account)
    union
    select e.id from payhook.stored_events e
    where e.order_ref = $1 and e.provider = coalesce($2, e.provider) and e.account = coalesce($3, e.account)
$$;

create function payhook.acknowledge(provider text, account text, reason text, ref text, note text) returns integer
language plpgsql security definer set search_path = pg_catalog, pg_temp set jit = off as $$
declare
    reasons constant text[] := '{unreadable, unclear_status, conflicting_statuses, paid_twice, refund_without_payment,
        refund_failed, refund_mismatch, amount_mismatch, disputed, stuck, overdue, not_created, undelivered}';
    hidden integer;
begin
    if (lower(reason) = any (reasons)) is not true then
        raise invalid_parameter_value using message = format('%L is not a reason', reason),
            hint = format('The reasons are %s.', array_to_string(reasons, ', '));
    end if;
    insert into payhook.acknowledgements
        (provider, account, reason, order_ref, payment_id, event_id, events_seen, acknowledged_by, note)
    select n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id,
        payhook.count_events(n.provider, n.account, n.order_ref, n.payment_id),
        coalesce(nullif(current_setting('role'), 'none'), session_user), $5
    from payhook.needs_attention n
    where (n.provider, n.account, n.reason) = (replace(lower($1), '-', '_'), $2, lower($3))
        and (ref in (n.order_ref, n.payment_id) or coalesce(ref, n.order_ref, n.payment_id) is null);
    get diagnostics hidden = row_count;
    return hidden;
end $$;

create function payhook.grant_access(role name, level text) returns void
language plpgsql set search_path = pg_catalog, pg_temp as $$
begin
    if (level in ('reader', 'application', 'operator')) is not true then
        raise invalid_parameter_value using message = 'the level must be reader, application or operator';
    end if;
    execute format($grants$
        grant usage on schema payhook to %1$I;
        grant select on payhook.orders, payhook.payments, payhook.refunds, payhook.needs_attention, payhook.deliveries,
            payhook.expected_orders, payhook.acknowledgements, payhook.status_checks to %1$I;
        grant select (id, provider, account, payment_id, order_ref, provider_status, received_at, source, source_ip)
            on payhook.events to %1$I;
        grant select (id, provider, account, reason, detail, received_at, source_ip) on payhook.rejections to %1$I;
        grant execute on function payhook.changes_after to %1$I
    $grants$, role);
    if level = 'application' then
        execute format('grant execute on function payhook.expect_order to %I', role);
    elsif level = 'operator' then
        execute format($grants$
            grant select on payhook.events to %1$I;
            grant select (body) on payhook.rejections to %1$I;
            grant execute on function payhook.acknowledge, payhook.retry_deliveries to %1$I
        $grants$, role);
    end if;
end $$;

-- Functions are open to everyone by default. Only those that the views call stay so.
revoke execute on function payhook.changes_after, payhook.expect_order, payhook.acknowledge,
    payhook.retry_deliveries, payhook.grant_access, payhook.lock_and_read, payhook.write_batch, payhook.take_turn,
    payhook.update_payments, payhook.store_batch, payhook.payments_named, payhook.events_named
from public;
