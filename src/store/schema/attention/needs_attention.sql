-- Two branches read a whole table and keep almost none of it. Their conditions are written as "1 = ...",
-- which the planner takes to be selective. Otherwise it expects so many rows that it spends longer
-- compiling the query (JIT) than running it.
create or replace view payhook.needs_attention as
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
        left join payhook.amount_rules rule on (rule.provider, rule.direction) = (p.provider, p.direction)
    where 1 = case
        when p.payment_id is null
            then x.expected_at < now() - interval '1 day' and not payhook.has_events(x.provider, x.account, x.order_ref)
        when p.outcome is distinct from 'succeeded' or p.state = 'refunded' then false
        when rule.provider is null then false
        else (p.amount < x.amount * rule.least_share or p.amount > x.amount * rule.most_share or p.currency <> x.currency)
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

comment on view payhook.needs_attention is
    'What a person should look at. A row goes once it no longer holds or is acknowledged.';
comment on column payhook.needs_attention.provider is
    'The provider''s name in the configuration, such as pagsmile or payout_gateway.';
comment on column payhook.needs_attention.account is 'The account''s name in the configuration.';
comment on column payhook.needs_attention.reason is
    'Why a person should look, such as unreadable, paid_twice or stuck.';
comment on column payhook.needs_attention.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.needs_attention.payment_id is 'The provider''s id for the payment.';
comment on column payhook.needs_attention.detail is 'What is wrong, in words for a person.';
comment on column payhook.needs_attention.since is
    'Since when it holds; for a reason drawn from a payment''s events, the payment''s last change.';
comment on column payhook.needs_attention.event_id is 'The id in events, where the row is about one event.';
select payhook.offer('reader', 'select on payhook.needs_attention');
