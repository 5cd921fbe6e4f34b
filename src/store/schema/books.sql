-- src/domain/books has the rule.
create or replace view payhook.movements as
select m.provider, m.account, m.payment_id, p.order_ref, m.direction, m.kind, m.amount, m.currency, m.occurred_at, m.recorded_at,
    m.id, (
        select o.order_key from payhook.all_orders o
        where o.ref = p.order_ref and o.direction = p.direction and payhook.share_orders(o.provider, o.account, p.provider, p.account)
    ) as order_key
from payhook.stored_movements m left join payhook.stored_payments p using (payment_id, provider, account)
where m.kind in ('payment', 'refund', 'chargeback');
comment on view payhook.movements is
    'One row for each time that money moved. A row never goes or changes, but its order_ref and order_key are its payment''s present ones.';
select payhook.offer('reader', 'select on payhook.movements, payhook.stored_movements');

-- A provider that reports no amounts has only counts in stored_movements. Each is priced at every total that its order
-- has had, and a total that was replaced is taken back, so the sums as of an earlier time stay as they were.
create or replace view payhook.booked as
select id, occurred_at, recorded_at, provider, account, payment_id, direction, kind, amount, currency,
    is_correction is true as is_correction, false as is_at_total
from payhook.stored_movements
union all
select m.id, m.occurred_at, greatest(m.recorded_at, step.at, (select installed_on from payhook.migrations where description = 'format_4')),
    m.provider, m.account, m.payment_id, m.direction, case m.kind when 'left_out' then 'payment' else 'refund' end,
    m.amount * total.amount * step.sign * case m.kind when 'left_out' then 1 else -1 end, total.currency, m.amount * step.sign < 0, true
from payhook.stored_accounts a join payhook.stored_movements m using (provider, account)
    join payhook.stored_payments p using (payment_id, provider, account), lateral (
        select amount, currency, until, coalesce(lag(until) over (order by until), min(first_at) over ()) as since from (
            (select amount, currency, null::timestamptz, min(expected_at) over () from payhook.expected_orders x
             where x.order_ref = p.order_ref and x.direction <> 'payout' and payhook.share_orders(x.provider, x.account, m.provider, m.account)
             order by renewed_at desc limit 1)
            union all
            select amount, currency, replaced_at, null from payhook.replaced_totals x
            where x.order_ref = p.order_ref and x.direction <> 'payout' and payhook.share_orders(x.provider, x.account, m.provider, m.account)
        ) totals (amount, currency, until, first_at)
    ) total, lateral (values (total.since, 1), (total.until, -1)) step (at, sign)
where not a.has_amounts and m.kind in ('left_out', 'refund_left_out') and total.amount is not null and step.at is not null;
comment on view payhook.booked is 'Internal: what report and compare add up.';
comment on column payhook.booked.is_at_total is 'Its amount is its order''s total, because its provider reports none.';
select payhook.offer('reader', 'select on payhook.booked');

-- The index events_by_other_id has this expression.
create or replace view payhook.other_ids as
select provider, account, payment_id, jsonb_path_query_array(facts::jsonb, '$.claim.*.id') || coalesce(facts::jsonb -> 'other_ids', '[]') as ids
from payhook.stored_events where (strpos(facts, '"id":') > 0 or strpos(facts, '"other_ids":') > 0) and voided_at is null;
comment on view payhook.other_ids is 'Internal: the ids under which a statement may list a payment, an event at a time.';
comment on column payhook.other_ids.ids is 'Those of a refund or a dispute, and any others that the event gives.';
select payhook.offer('reader', 'select on payhook.other_ids');
