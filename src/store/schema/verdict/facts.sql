-- What a person overrules or acknowledges is facts, never their wording. They are stored, so their form never changes.

create or replace function payhook.counted_refunds(p payhook.stored_payments) returns setof payhook.refunds
language sql stable as $$
    select * from payhook.refunds r
    where (r.payment_id, r.provider, r.account) = (p.payment_id, p.provider, p.account) and r.state in ('succeeded', 'processing')
$$;
comment on function payhook.counted_refunds is 'Internal: a payment''s refunds that are made or under way.';

-- The facts are the total, and each paid attempt's state, amount and refunds. The best attempt, which is the first,
-- names the order. What was not seen has no facts, and so cannot be overruled.
create or replace function payhook.balance_problems(
    reasons text[], attempts payhook.stored_payments[], total payhook.expected_orders, has_unseen_money boolean
) returns setof payhook.problem
language plpgsql stable as $$
declare
    best constant payhook.stored_payments := attempts[1];
begin
    if reasons = '{}' then
        return;
    end if;
    return query
    select best.provider, best.account, reason, best.order_ref, best.payment_id, null::bigint, null::text, changed_at, case
        when has_unseen_money then null
        when reason = 'paid_twice' then times_paid::text
        when reason = 'canceled_but_paid' then money::text
        else jsonb_build_array(trim_scale(total.amount), total.currency, money)::text
    end
    from unnest(reasons) reason, (
        select max(p.updated_at) as changed_at, count(*) filter (where p.state <> 'refunded') as times_paid, jsonb_agg(
            jsonb_build_array(p.payment_id, p.provider, p.account, p.state, trim_scale(p.amount), p.currency, p.refunds_differ is true, (
                select jsonb_object_agg(r.refund_id, jsonb_build_array(r.state, trim_scale(r.amount), r.currency))
                from payhook.counted_refunds(p) r
            )) order by p.payment_id, p.provider, p.account) as money
        from unnest(attempts) p where payhook.is_paid(p.outcome)
    ) paid;
end $$;
comment on function payhook.balance_problems is 'Internal: the problems of an order''s balance, with their facts.';

-- A person who accepted a wrong amount has accepted that it falls short, so that also overrules not_covered.
create or replace function payhook.is_overruled(n payhook.problem, direction text) returns boolean
language plpgsql stable as $$
begin
    return exists (
        select from payhook.clearances c
        where c.order_ref = n.order_ref and c.lapsed_at is null and coalesce(c.direction = $2, true) and c.facts = n.facts
            and c.reason in (n.reason, case when n.reason = 'not_covered' then 'amount_mismatch' end)
            and (c.provider, c.account, c.payment_id, c.event_id)
                is not distinct from (n.provider, n.account, n.payment_id, n.event_id)
    );
end $$;
comment on function payhook.is_overruled is 'Internal: whether clear_order has overruled a doubt with these very facts.';
