-- Most orders are plain: one attempt, which paid its total or paid nothing. The cache holds the rule's answer for all
-- the others. Whatever could change an answer adds a row to review_causes or review_sweeps in its own transaction, so
-- neither is used while there is one.

-- This decides nothing. An order that has money and any input is plain only if the rule itself has given this answer.
create or replace function payhook.plain_verdict(p payhook.stored_payments)
returns table (verdict payhook.verdict, total payhook.expected_orders)
language sql stable as $$
    select (p.provider, p.account, p.direction, 1, x.amount, x.currency, null,
        case when payhook.is_paid(p.outcome) then p.amount else 0 end, case when is_paid_up then p.amount else 0 end,
        case when not is_paid_up and x.amount > 0 then x.amount when is_compared then 0 end, case when is_compared then 0 end,
        '{}', is_paid_up)::payhook.verdict, x
    from (select p.state = 'succeeded') _ (is_paid_up) left join payhook.registration(p.provider, p.account, p.order_ref) x on true,
        lateral (select x.amount is not null and (p.amount is not null or not is_paid_up)) compared (is_compared)
$$;
comment on function payhook.plain_verdict is 'Internal: the verdict of an order that is not in the cache, and its registration.';

-- For an order that is not in the cache and has no cause. It then has no other attempt, no cancellation and no event in
-- doubt, so nothing is looked up but its registration.
create or replace function payhook.is_judged_plain(p payhook.stored_payments) returns table (is_plain boolean)
language sql stable as $$
    select (j).problems = '{}' and (j).verdict = verdict from (
        select verdict, payhook.apply_rule(p, array[p], total, tolerance, null, '{}') as j
        from payhook.plain_verdict(p), payhook.tolerance_of(p) limit 1
    ) once
$$;
comment on function payhook.is_judged_plain is 'Internal: whether the rule gives an order''s only attempt the plain verdict.';

-- NULL if the ref is in the cache, but this attempt did not stand for an order then.
create or replace function payhook.last_verdict(best payhook.stored_payments)
returns table (verdict payhook.verdict, is_fresh boolean)
language sql stable as $$
    select case when r.subject is null then (select plain.verdict from payhook.plain_verdict(best) plain) else (
            select v from unnest(r.verdicts) v
            where (v.provider, v.account, v.direction) = (best.provider, best.account, best.direction)
        ) end,
        not exists (select from payhook.review_sweeps)
            and (select true from payhook.review_causes c where c.subject = best.order_ref limit 1) is null
    from (select) one left join (select * from payhook.reviews r where r.subject = best.order_ref limit 1) r on true
$$;
comment on function payhook.last_verdict is 'Internal: an order''s verdict at its last review, and whether that still holds.';

create or replace function payhook.verdict_of(best payhook.stored_payments) returns payhook.verdict
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 1 as $$
begin
    return coalesce((select v.verdict from payhook.last_verdict(best) v where v.is_fresh), (payhook.judge(best)).verdict);
end $$;
comment on function payhook.verdict_of is 'Internal: an order''s verdict now, from the cache if that is fresh.';

-- The same for the one column that most queries want, which needs no look at the registration.
create or replace function payhook.is_cleared(best payhook.stored_payments) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
    set plan_cache_mode = force_generic_plan set jit = off cost 1 as $$
begin
    if exists (select from payhook.reviews r where r.subject = best.order_ref)
        or exists (select from payhook.review_causes c where c.subject = best.order_ref)
        or exists (select from payhook.review_sweeps)
    then
        return (payhook.verdict_of(best)).cleared;
    end if;
    return best.state = 'succeeded';
end $$;
comment on function payhook.is_cleared is 'Internal: whether an order is cleared now.';
