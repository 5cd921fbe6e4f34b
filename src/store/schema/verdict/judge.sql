-- THE RULE: why an order is cleared. Nothing else decides that, and docs/state.md says the same in words.
--
-- It is given an order's best attempt, and goes down these steps:
--   attempt   what each attempt paid and keeps
--   sums      what they add up to, beside the total
--   judged    whether that covers the total
--   problem   what is wrong with the balance
--   obstacle  all that keeps the order from being cleared, unless a person has overruled it
--
-- A comparison with something unknown is never true, so an unknown answer is "not cleared".

create or replace function payhook.meets(
    amount numeric, currency text, total numeric, total_currency text, tolerance numeric
) returns boolean
language sql immutable as $$
    select (amount is not null and (total is null or abs(amount - total) <= total * tolerance)
        and (total_currency is null or currency = total_currency)) is true
$$;
comment on function payhook.meets is 'Internal: whether an amount is the total. A part that was not given is not compared.';

create or replace function payhook.judge(best payhook.stored_payments)
returns table (verdict payhook.verdict, holds_money boolean, problems payhook.problem[], obstacles payhook.problem[])
language sql stable as $$
    with attempt as materialized (
        select p as payment, p.payment_id, p.state, p.outcome, p.amount, p.currency, p.asked_amount, p.asked_currency,
            is_paid, holds_money, refunds.facts as refund_facts,
            case when is_paid then p.amount else 0 end as paid,
            case when holds_money then p.amount else 0 end as held,
            case when not holds_money then 0 when p.amount is not null and refunds.are_known is not false
                then greatest(p.amount - coalesce(refunds.amount, 0), 0) end as kept,
            case when is_paid then coalesce(p.currency, '') end as paid_in,
            case when holds_money then coalesce(p.currency, '') end as held_in,
            coalesce(settings.amount_tolerance, rule.tolerance, 0) as tolerance, rule.has_amounts,
            case when settings.amount_tolerance is null then rule.most_share end as most_share
        -- One more than a hundred, to learn whether there are more.
        from payhook.ranked_attempts(best.provider, best.account, best.order_ref, best.direction, 101) p
            cross join lateral (select payhook.is_paid(p.outcome) as is_paid) paid
            cross join lateral (
                select is_paid and p.state not in ('refunded', 'disputed', 'charged_back') as holds_money
            ) held
            left join payhook.settings_of(p.provider, p.account) settings on true
            left join payhook.amount_rule(p.provider, p.direction) rule on true
            cross join lateral (
                select sum(r.amount) as amount,
                    bool_and(r.amount is not null and (r.currency <> p.currency) is not true
                        and not (r.refund_id = '' and p.refunds_differ is true)) as are_known,
                    array_agg(array[r.refund_id, r.state::text, trim_scale(r.amount)::text, r.currency]) as facts
                from (
                    select * from payhook.refunds r
                    where (r.payment_id, r.provider, r.account) = (p.payment_id, p.provider, p.account)
                        and r.state in ('succeeded', 'processing') and p.state <> p.outcome
                    order by r.refund_id
                ) r
            ) refunds
    ), sums as (
        select a.*, x.amount as total, x.currency as total_currency, x.order_ref is not null as is_registered,
            (select c.canceled_at from payhook.cancellation(best.provider, best.account, best.order_ref, best.direction) c)
        from (
            select count(*)::integer as attempts, bool_or(holds_money) as holds_money,
                count(*) > 100 and bool_and(payhook.attempt_rank(state) >= payhook.attempt_rank('refund_pending'))
                    as has_unseen_money,
                count(*) > 100 and bool_and(payhook.attempt_rank(state) >= payhook.attempt_rank('refunded'))
                    as has_unseen_payments,
                case when count(paid) = count(*) and min(paid_in) is not distinct from max(paid_in) then sum(paid) end as paid,
                case when count(held) = count(*) and min(held_in) is not distinct from max(held_in) then sum(held) end as held,
                case when count(kept) = count(*) and min(held_in) is not distinct from max(held_in) then sum(kept) end as kept,
                min(held_in) as currency,
                -- A billionth allows for totals that were added up in floats.
                greatest(min(tolerance) filter (where holds_money), 1e-9) as tolerance,
                count(*) filter (where is_paid and state <> 'refunded') as times_paid,
                max((payment).updated_at) filter (where is_paid) as changed_at
            from attempt
        ) a left join payhook.registration(best.provider, best.account, best.order_ref) x on true
    ), judged as materialized (
        select s.*,
            s.total > 0 and kept_meets or best.state = 'succeeded' and all_pass as is_covered,
            has_unseen_money or is_inexact or not all_pass and not (kept_meets or held_meets) as is_mismatched,
            times_paid > 1 and (has_unseen_money or (kept_meets or excess < 0) is not true) as is_paid_twice,
            case when has_unseen_money then null when canceled_at is not null then s.kept when kept_meets then 0
                when not is_excused then excess end as excess
        from sums s, lateral (
            select s.total is not null and payhook.meets(s.kept, s.currency, total, total_currency, s.tolerance) as kept_meets,
                s.total is not null and payhook.meets(s.held, s.currency, total, total_currency, s.tolerance) as held_meets,
                case when (s.currency <> total_currency) is not true then s.kept - s.total end as excess
        ) balance, lateral (
            select bool_and(own.meets or own.is_excused) is not false as all_pass,
                bool_or(a.outcome <> 'succeeded') is true as is_inexact,
                bool_or(own.is_excused and not own.meets) is true as is_excused
            from attempt a, lateral (
                select total is null and total_currency is null
                        or payhook.meets(a.amount, a.currency, total, total_currency, s.tolerance) as meets,
                    (not a.has_amounts
                        -- The provider converted what the customer was asked for.
                        or a.asked_currency <> a.currency
                            and payhook.meets(a.asked_amount, a.asked_currency, total, total_currency, s.tolerance)
                        -- Its fees and exchanges are not known, so only a gross error shows.
                        or a.most_share is not null and (a.amount > total * a.most_share
                            and (total_currency is null or a.currency = total_currency)) is not true
                    ) is true as is_excused
            ) own
            where a.holds_money
        ) passes
    ), problem as not materialized (
        select best.provider, best.account, reason, best.order_ref, best.payment_id, null::bigint, null::text,
            j.changed_at, case
                -- What was not seen has no facts, and so cannot be overruled.
                when has_unseen_money then null
                when reason = 'paid_twice' then times_paid::text
                else (
                    select jsonb_build_array(
                        case when reason <> 'canceled_but_paid' then array[trim_scale(total)::text, total_currency] end,
                        jsonb_agg(jsonb_build_array(payment_id, (payment).provider, (payment).account, state,
                            trim_scale(amount), a.currency, refund_facts, (payment).refunds_differ is true
                        ) order by payment_id, (payment).provider, (payment).account)
                    )::text
                    from attempt a where is_paid)
            end
        from judged j, unnest(array[
            case when is_mismatched then 'amount_mismatch'
                when holds_money and is_covered is not true then 'not_covered' end,
            case when holds_money and canceled_at is not null then 'canceled_but_paid' end,
            case when is_paid_twice then 'paid_twice' end
        ]) reason
        where reason is not null
        union all
        select n.* from attempt a, payhook.unexpected(a.payment) n where (select not is_registered from judged)
    ), obstacle as materialized (
        select n from (
            select row(n.*)::payhook.problem as n from problem n where n.reason <> 'paid_twice'
            union all
            select n from payhook.conflicts_of(best) n
            union all
            -- An event that was not understood has no direction, so it casts doubt on both.
            select n from payhook.event_problems_of(best.order_ref) n
            where (n.provider, n.account) in (select * from payhook.order_accounts(best.provider, best.account))
        ) doubts
    )
    select row(best.provider, best.account, best.direction, case when attempts <= 100 then attempts end,
            total, total_currency, canceled_at,
            case when not has_unseen_payments then paid end, case when not has_unseen_money then kept end,
            case when excess < 0 then -excess when excess >= 0 then 0 end,
            case when excess > 0 then excess when excess <= 0 then 0 end,
            array_remove(standing.reasons, 'not_covered'), holds_money and standing.reasons = '{}')::payhook.verdict,
        holds_money,
        array(select row(n.*)::payhook.problem from problem n where n.reason <> 'not_covered'),
        array(select n from obstacle)
    from judged, lateral (
        select coalesce(array_agg(reason), '{}') as reasons from (
            select distinct (n).reason collate "C" as reason from obstacle
            where not payhook.is_overruled(n, best.direction) order by 1
        ) open
    ) standing
$$;
comment on function payhook.judge is 'Internal: the rule. An order''s balance, its problems, and whether it is cleared.';

-- What that comes to for an order with no input but its one attempt. review/queue_reviews.sql says what an input is.
create or replace function payhook.plain_verdict(p payhook.stored_payments) returns payhook.verdict
language sql immutable as $$
    select row(p.provider, p.account, p.direction, 1, null, null, null,
        case when payhook.is_paid(p.outcome) then p.amount else 0 end,
        case when p.state = 'succeeded' then p.amount else 0 end, null, null, '{}', p.state = 'succeeded')::payhook.verdict
$$;
comment on function payhook.plain_verdict is 'Internal: the verdict of an order that has nothing to be compared with.';
