-- A clearance or an acknowledgement is tied to a problem's `facts`, which are the values that the person saw, and not to its
-- wording. They are stored, so their form never changes.

-- The facts are the total, and each paid attempt's state, amount and refunds. What is disputed follows after a space.
create or replace function payhook.balance_problems(reasons text[], o payhook.stored_orders, attempts payhook.attempts[])
returns payhook.problem[]
language plpgsql stable as $$
begin
    return array(
        select row(o.provider, o.account, reason, o.order_ref, o.payment_id, null, null, changed_at, case reason
            when 'paid_twice' then times_paid::text
            when 'canceled_but_paid' then concat_ws(' ', money, disputes)
            else concat_ws(' ', jsonb_build_array(trim_scale(o.expected_amount), o.expected_currency, money), disputes)
        end, o.direction)::payhook.problem
        from unnest(reasons) reason, (
            select max(p.updated_at) as changed_at, count(*) filter (where p.state <> 'refunded') as times_paid, jsonb_agg(
                jsonb_build_array(p.payment_id, p.provider, p.account, p.state, trim_scale(p.amount), p.currency, p.refunds_differ is true, (
                    select jsonb_object_agg(r.refund_id, jsonb_build_array(r.state, trim_scale(r.amount), r.currency))
                    from payhook.refunds r where (r.payment_id, r.provider, r.account) = (p.payment_id, p.provider, p.account)
                        and r.state in ('succeeded', 'processing')
                )) order by p.payment_id, p.provider, p.account) as money,
                jsonb_agg(trim_scale(p.disputed_amount) order by p.payment_id, p.provider, p.account)
                    filter (where p.state in ('disputed', 'charged_back')) as disputes
            from unnest(attempts) p where p.is_paid
        ) paid);
end $$;
comment on function payhook.balance_problems is 'Internal: the problems of an order''s balance, with their facts.';

-- What was stored before format 4 has no disputes in its facts, and holds for any.
create or replace function payhook.are_same_facts(stored text, present text) returns boolean
language sql immutable as $$
    select stored = present or stored like '%]' and starts_with(present, stored || ' [')
$$;
comment on function payhook.are_same_facts is 'Internal: whether what a person saw is what holds now.';

-- A person who accepted a wrong amount has accepted that it falls short, so that also overrules not_covered.
create or replace function payhook.is_overruled(n payhook.problem, direction text) returns boolean
language plpgsql stable as $$
begin
    return exists (
        select from payhook.clearances c
        where c.order_ref = n.order_ref and c.lapsed_at is null and coalesce(c.direction = $2, true)
            and payhook.are_same_facts(c.facts, n.facts) and c.reason in (n.reason, case when n.reason = 'not_covered' then 'amount_mismatch' end)
            and (c.provider, c.account, c.payment_id, c.event_id) is not distinct from (n.provider, n.account, n.payment_id, n.event_id)
    );
end $$;
comment on function payhook.is_overruled is 'Internal: whether clear_order has overruled a doubt with these very facts.';
