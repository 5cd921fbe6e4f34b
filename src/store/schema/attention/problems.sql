-- The problems that are not about an order's balance. Those that come with time have a `since` that may lie ahead, and
-- needs_attention shows them once it has passed.

-- An event that names no order is filed under its payment, and belongs to that payment's order.
create or replace view payhook.event_problems as
select payhook.ref_of(e.order_ref, e.payment_id, e.id) as ref, e.id as event_id,
    row(e.provider, e.account, reason, coalesce(e.order_ref, p.order_ref), e.payment_id, e.id, detail, e.received_at, n.facts,
        case when e.facts is not null then p.direction end)::payhook.problem as problem
from payhook.stored_events e left join payhook.stored_payments p using (payment_id, provider, account), lateral (values
    ('unreadable', e.unreadable is not null, case when e.facts is null then 'whole' else 'part' end, format('Event %s: %s. %s',
        e.id, e.unreadable, case when e.facts is null then 'It changed no state.' else 'Its status was applied.' end)),
    ('unclear_status', e.unclear, coalesce(e.provider_status, ''),
        format('Event %s: the status %L has no certain meaning. Ask the provider.', e.id, e.provider_status))
) n (reason, holds, facts, detail)
where (e.unreadable is not null or e.unclear) and holds and e.voided_at is null;
comment on view payhook.event_problems is 'Internal: what was not understood of each event. One that was not understood at all has no direction.';
comment on column payhook.event_problems.problem is 'The row of needs_attention, as one value.';

create or replace function payhook.problems_of_events(ref text) returns setof payhook.problem
language sql stable as $$
    select (problem).* from (
        select $1
        union all
        select distinct payhook.ref_of(null, p.payment_id, null) from payhook.stored_payments p where p.order_ref = $1 and exists (
            select from payhook.stored_events e where (e.unreadable is not null or e.unclear)
                and payhook.ref_of(e.order_ref, e.payment_id, e.id) between 'payment ' and 'payment!')
    ) filed (name), lateral (select n.problem from payhook.event_problems n where n.ref = name offset 0) n
    where payhook.ref_of((problem).order_ref, (problem).payment_id, (problem).event_id) = $1
$$;
comment on function payhook.problems_of_events is 'Internal: what was not understood of the events of a ref.';

-- The writer stores in `problems` what src/domain/problems.rs finds in a payment's events.
create or replace function payhook.problems_of_attempt(p payhook.attempts, is_registered boolean) returns payhook.problem[]
language plpgsql stable as $$
declare
    problems payhook.problem[] := '{}';
begin
    if p.problems is not null then
        problems := array(
            select row(p.provider, p.account, reason, p.order_ref, p.payment_id, null, detail, p.updated_at,
                jsonb_build_array(p.outcome, trim_scale(p.amount), p.currency, case reason
                    when 'conflicting_statuses' then to_jsonb(p.conflicts)
                    when 'disputed' then to_jsonb(p.state)
                    else (
                        select jsonb_object_agg(r.refund_id, jsonb_build_array(r.state, trim_scale(r.amount), r.currency))
                        from payhook.refunds r where (r.payment_id, r.provider, r.account) = (p.payment_id, p.provider, p.account))
                end), p.direction)::payhook.problem
            from jsonb_each_text(p.problems) stored (reason, detail));
    end if;
    if p.is_paid and p.expect_all_orders and not is_registered then
        problems := problems || row(p.provider, p.account, 'unexpected', p.order_ref, p.payment_id, null, case
            when p.order_ref is null then 'It is paid, but names no order. Find out whose it is.'
            else 'It is paid, but its order was never registered. If it is yours, have it registered, or clear it.'
        end, p.updated_at, concat_ws(' ', trim_scale(p.amount), p.currency), p.direction)::payhook.problem;
    end if;
    return problems;
end $$;
comment on function payhook.problems_of_attempt is 'Internal: what is wrong with one payment.';

-- A customer may walk away from a pay-in before any money moves. The rest never stop being watched.
create or replace function payhook.stuck(p payhook.attempts, canceled_at timestamptz, cleared boolean) returns payhook.problem[]
language sql stable as $$
    select case when p.state in ('pending', 'processing', 'authorized', 'refund_pending') and (p.direction = 'payin'
        and p.state in ('pending', 'processing') and (p.lists_abandoned is false or canceled_at is not null or cleared)) is not true
    then array[row(p.provider, p.account, 'stuck', p.order_ref, p.payment_id, null,
        'It has been ' || p.state || ' for too long. Ask the provider how it ended.' || case
            when p.direction = 'payin' and p.state in ('pending', 'processing') and p.order_ref is not null
            then ' If the customer left, cancel the order.' else '' end,
        p.state_since + least(coalesce(p.stuck_after, '24 hours'), case when canceled_at is not null then interval '24 hours' end),
        p.state, p.direction)::payhook.problem] else '{}' end
$$;
comment on function payhook.stuck is 'Internal: the problem that an open payment has, or will have, if any.';

-- A status call says nothing about a registration that it did not see. The first format's recorded only their time.
create or replace function payhook.problems_of_awaited(o payhook.stored_orders, x payhook.expected_orders) returns payhook.problem[]
language plpgsql stable as $$
declare
    not_found_at constant timestamptz := (
        select s.not_found_at from payhook.status_checks s, payhook.registration(x.provider, x.account, x.order_ref, null) last
        where (s.order_ref, s.provider, s.account, s.result) = (x.order_ref, x.provider, x.account, 'not_found')
            and coalesce(s.registration_seen = last.renewed_at, s.not_found_at >= last.renewed_at)
            -- The call names no direction, so what is sent again could be the order that was canceled.
            and not exists (
                select from payhook.cancellations c
                where c.order_ref = x.order_ref and payhook.share_orders(c.provider, c.account, x.provider, x.account)));
begin
    if not_found_at is not null then
        return array[row(x.provider, x.account, 'not_created', x.order_ref, null, null,
            'The gateway answered ORDER_NOT_FOUND: it never created this order, which can be sent again.', not_found_at, '', o.direction)];
    end if;
    return array(
        select row(x.provider, x.account, 'overdue', x.order_ref, null, null,
            'It was expected, and has no event. Ask the provider about it. If the customer left, cancel the order.',
            x.expected_at + coalesce(a.stuck_after, '24 hours'), '', o.direction)::payhook.problem
        from (select) one left join payhook.stored_accounts a on (a.provider, a.account) = (x.provider, x.account)
        where a.lists_abandoned is not false);
end $$;
comment on function payhook.problems_of_awaited is 'Internal: the problem that a registered order with no event has, or will have.';
