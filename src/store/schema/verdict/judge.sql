-- THE RULE: why an order is cleared. Nothing else decides that, and docs/state.md says the same in words.
-- Read `apply_rule` first. A comparison with something unknown is never true, so that answer is "not cleared".

create or replace function payhook.holds_money(p payhook.stored_payments) returns boolean
language sql immutable as $$
    select payhook.is_paid(p.outcome) and p.state not in ('refunded', 'disputed', 'charged_back')
$$;
comment on function payhook.holds_money is 'Internal: whether an attempt is paid, and has not all gone back or been disputed.';

create or replace function payhook.keeps(p payhook.stored_payments) returns numeric
language plpgsql stable as $$
begin
    if p.state = p.outcome or p.amount is null then
        return p.amount;
    end if;
    -- With 0 first, nothing is shown as 0 and not as 0.00, as it is for a plain order.
    return (
        select case when bool_and(r.amount is not null and (r.currency <> p.currency) is not true
            and not (r.refund_id = '' and p.refunds_differ is true)) then greatest(0, p.amount - sum(r.amount)) end
        from payhook.counted_refunds(p) r
    );
end $$;
comment on function payhook.keeps is 'Internal: an attempt''s amount less its refunds, made or under way. NULL if not known.';

create or replace function payhook.tolerance_of(p payhook.stored_payments) returns table (tolerance numeric)
language sql stable as $$
    select coalesce(
        (select a.amount_tolerance from payhook.settings_of(p.provider, p.account) a),
        (select r.tolerance_percent * 0.01 from payhook.provider_rules r where (r.provider, r.direction) = (p.provider, p.direction)),
        0)
$$;
comment on function payhook.tolerance_of is 'Internal: the share of the total by which an attempt may miss it.';

-- A billionth allows for totals that were added up in floats.
create or replace function payhook.meets(amount numeric, currency text, total payhook.expected_orders, tolerance numeric)
returns boolean
language sql immutable as $$
    select (amount is not null
        and (total.amount is null or abs(amount - total.amount) <= total.amount * greatest(tolerance, 1e-9))
        and (total.currency is null or currency = total.currency)) is true
$$;
comment on function payhook.meets is 'Internal: whether an amount is the total. A part that was not given is not compared.';

create or replace function payhook.is_excused(p payhook.stored_payments, total payhook.expected_orders, tolerance numeric)
returns boolean
language plpgsql stable as $$
begin
    return (
        select (not rule.has_amounts
            -- The provider converted what the customer was asked for.
            or p.asked_currency <> p.currency and payhook.meets(p.asked_amount, p.asked_currency, total, $3)
            -- Its fees and exchanges are not known, so only a gross error shows.
            or rule.most_share is not null and settings.amount_tolerance is null and (p.amount > total.amount * rule.most_share
                and (total.currency is null or p.currency = total.currency)) is not true
        ) is true
        from (select) one left join payhook.provider_rules rule on (rule.provider, rule.direction) = (p.provider, p.direction)
            left join payhook.settings_of(p.provider, p.account) settings on true
    );
end $$;
comment on function payhook.is_excused is 'Internal: whether an attempt passes though its own amount does not meet the total.';

-- `problems` are those of its balance, for needs_attention. `obstacles` are all that keep it from being cleared, unless a
-- person has overruled them.
create or replace function payhook.apply_rule(
    best payhook.stored_payments, attempts payhook.stored_payments[], total payhook.expected_orders, tolerance numeric,
    canceled_at timestamptz, event_doubts payhook.problem[]
) returns payhook.judgement
language plpgsql stable as $$
declare
    unseen_rank constant integer := coalesce(payhook.attempt_rank((attempts[101]).state), 0);
    has_unseen_money constant boolean := unseen_rank >= payhook.attempt_rank('refund_pending');
    holds_money boolean;
    problems payhook.problem[] := '{}';
    obstacles payhook.problem[] := event_doubts;
    p payhook.stored_payments;
    n payhook.problem;
    paid numeric := 0;
    held numeric := 0;
    kept numeric := 0;
    paid_in text;
    held_in text;
    times_paid integer := 0;
    all_pass boolean := true;
    is_inexact boolean := false;
    is_comparable boolean := true;
    kept_meets boolean;
    excess numeric;
    reasons text[] := '{}';
begin
    -- 1. Add up. A sum is NULL once a part is unknown or in another currency.
    foreach p in array attempts loop
        continue when not payhook.is_paid(p.outcome);
        times_paid := times_paid + (p.state <> 'refunded')::integer;
        paid_in := coalesce(paid_in, p.currency, '');
        paid := case when coalesce(p.currency, '') = paid_in then paid + p.amount end;
        continue when not payhook.holds_money(p);
        held_in := coalesce(held_in, p.currency, '');
        held := case when coalesce(p.currency, '') = held_in then held + p.amount end;
        kept := case when held is not null and not has_unseen_money then kept + payhook.keeps(p) end;
        is_inexact := is_inexact or p.outcome <> 'succeeded';
    end loop;
    holds_money := held_in is not null;

    -- 2. Compare each attempt that holds money with the total, and then what they keep together.
    foreach p in array attempts loop
        continue when not payhook.holds_money(p) or total.amount is null and total.currency is null
            or payhook.meets(p.amount, p.currency, total, tolerance);
        if payhook.is_excused(p, total, tolerance) then
            is_comparable := false;
        else
            all_pass := false;
        end if;
    end loop;
    kept_meets := total.amount is not null and payhook.meets(kept, held_in, total, tolerance);
    excess := case when kept_meets then 0 when (held_in <> total.currency) is not true then kept - total.amount end;

    -- 3. Say what is wrong with the balance. Not being covered keeps it from being cleared, but is not listed.
    if has_unseen_money or is_inexact
        or not all_pass and not kept_meets and not (total.amount is not null and payhook.meets(held, held_in, total, tolerance))
    then
        reasons := '{amount_mismatch}';
    elsif holds_money and not (kept_meets and total.amount > 0 or best.state = 'succeeded' and all_pass) then
        reasons := '{not_covered}';
    end if;
    if holds_money and canceled_at is not null then
        reasons := array_append(reasons, 'canceled_but_paid');
    end if;
    if times_paid > 1 and (excess <= 0) is not true then
        reasons := array_append(reasons, 'paid_twice');
    end if;

    -- 4. Gather the doubts: those, a payment that nobody expected, and what the events themselves put in doubt.
    if reasons <> '{}' or total.order_ref is null then
        for n in
            select * from payhook.balance_problems(reasons, attempts, total, has_unseen_money)
            union all
            select u.* from unnest(attempts) a, payhook.unexpected(a) u where total.order_ref is null
        loop
            problems := case when n.reason = 'not_covered' then problems else problems || n end;
            obstacles := case when n.reason = 'paid_twice' then obstacles else obstacles || n end;
        end loop;
    end if;

    -- 5. It is cleared if it holds money, and no obstacle is left that a person has not overruled.
    reasons := '{}';
    if obstacles <> '{}' then
        reasons := array(
            select distinct o.reason collate "C" from unnest(obstacles) o where not payhook.is_overruled(o, best.direction) order by 1);
    end if;
    excess := case when canceled_at is not null then kept when kept_meets or is_comparable then excess end;
    return ((best.provider, best.account, best.direction, nullif(cardinality(attempts), 101),
        total.amount, total.currency, canceled_at,
        case when unseen_rank < payhook.attempt_rank('refunded') then paid end, kept,
        case when excess < 0 then -excess when excess >= 0 then 0 end, case when excess > 0 then excess when excess <= 0 then 0 end,
        array_remove(reasons, 'not_covered'), holds_money and reasons = '{}')::payhook.verdict, holds_money, problems, obstacles);
end $$;
comment on function payhook.apply_rule is 'Internal: the rule. An order''s balance, its problems, and whether it is cleared.';

-- A hundred attempts are added up, and one more shows what kind the others are. This is one query, because starting a
-- query costs more than running it.
create or replace function payhook.judge(best payhook.stored_payments) returns payhook.judgement
language plpgsql stable as $$
begin
    return (
        select payhook.apply_rule(best, coalesce(array_agg(p), '{}'),
            (select x from payhook.registration(best.provider, best.account, best.order_ref) x),
            min((select * from payhook.tolerance_of(p))) filter (where payhook.holds_money(p)),
            (select c.canceled_at from payhook.cancellation(best.provider, best.account, best.order_ref, best.direction) c),
            (select * from payhook.event_doubts(best)))
        from payhook.ranked_attempts(best.provider, best.account, best.order_ref, best.direction, 101) p
    );
end $$;
comment on function payhook.judge is 'Internal: what the rule says of one order now.';
