-- From what is stored under a ref to its orders' rows. Read judge_orders, at the end, first.

-- An order takes the key of the stored row whose account it has. So orders that a shop joins keep the key of the one
-- that was cleared, or else of the oldest, and of an order that is parted, the part with its best attempt keeps it.
create or replace function payhook.name_order(
    ref text, direction text, provider text, account text, shop text, is_known boolean, is_direction_named boolean,
    rule_version integer, stored payhook.stored_orders[], out o payhook.stored_orders, out was payhook.stored_orders
)
language plpgsql stable as $$
declare
    s payhook.stored_orders;
    taken text[] := '{}';
begin
    foreach s in array stored loop
        taken := taken || s.order_key;
        if s.direction = direction and payhook.share_orders(s.provider, s.account, provider, account) and (was.order_key is null
            or (s.cleared is not true, s.created_at, s.order_key) < (was.cleared is not true, was.created_at, was.order_key))
        then
            was := s;
        end if;
    end loop;
    o.provider := provider;
    o.account := account;
    o.order_ref := ref;
    o.direction := direction;
    o.shop := shop;
    o.is_known := is_known;
    o.is_direction_named := is_direction_named;
    o.rule_version := rule_version;
    o.created_at := was.created_at;
    o.order_key := coalesce(was.order_key, payhook.order_key(shop, provider, account, direction, ref));
    -- Another order may have kept this very key when its account changed shops.
    for n in 2..cardinality(taken) + 1 loop
        exit when was.order_key is not null or o.order_key <> all (taken);
        o.order_key := payhook.order_key(shop, provider, account, direction || n, ref);
    end loop;
end $$;
comment on function payhook.name_order is 'Internal: an order''s row with only its names and its key, and the row that it had.';

-- `doubts` are all that keep the order from being cleared, unless a person has overruled them. `problems` are its rows of
-- needs_attention, but for those of its events.
create or replace function payhook.judge_order(
    inout o payhook.stored_orders, attempts payhook.attempts[], total payhook.expected_orders, canceled_at timestamptz,
    overruled_at timestamptz, event_problems payhook.problem[], out doubts payhook.problem[], out problems payhook.problem[]
)
language plpgsql stable as $$
declare
    p payhook.attempts;
    best payhook.attempts;
    problem payhook.problem;
    ruled record;
begin
    o.attempts := cardinality(attempts);
    o.expected_amount := total.amount;
    o.expected_currency := total.currency;
    o.registered_at := total.renewed_at;
    o.canceled_at := canceled_at;
    o.updated_at := greatest(canceled_at, overruled_at);
    o.created_at := least(o.created_at, total.expected_at, canceled_at);
    problems := '{}';
    foreach p in array attempts loop
        if best.state is null or (payhook.attempt_rank(p.state), p.payment_id, p.provider, p.account)
            > (payhook.attempt_rank(best.state), best.payment_id, best.provider, best.account)
        then
            best := p;
        end if;
        o.updated_at := greatest(o.updated_at, p.updated_at);
        o.created_at := least(o.created_at, p.first_seen_at);
        -- One at a time, because joining two arrays copies both.
        foreach problem in array payhook.problems_of_attempt(p, o.registered_at is not null) loop
            problems := problems || problem;
        end loop;
    end loop;
    o.provider := coalesce(best.provider, total.provider, o.provider);
    o.account := coalesce(best.account, total.account, o.account);
    o.payment_id := best.payment_id;
    o.state := best.state;
    o.amount := best.amount;
    o.currency := best.currency;
    o.refunded_amount := best.refunded_amount;
    o.updated_at := coalesce(o.updated_at, total.renewed_at, o.created_at);

    ruled := payhook.apply_rule(o, attempts);
    o := ruled.o;
    if ruled.reasons <> '{}' then
        problems := problems || payhook.balance_problems(ruled.reasons, o, attempts);
    end if;
    doubts := '{}';
    o.doubts := '{}';
    if o.attempts > 0 and problems || event_problems <> '{}' then
        select coalesce(array_agg(n), '{}'), coalesce(array_agg(distinct n.reason collate "C" order by n.reason collate "C")
            filter (where not payhook.is_overruled(n, o.direction)), '{}')
        into doubts, o.doubts from unnest(problems || event_problems) n
        where n.reason = any ({{DOUBTS}} || '{not_covered}') and coalesce(n.direction = o.direction, true)
            and payhook.share_orders(n.provider, n.account, o.provider, o.account);
    end if;
    o.cleared := o.holds_money and o.doubts = '{}';
    o.doubts := array_remove(o.doubts, 'not_covered');

    foreach p in array attempts loop
        foreach problem in array payhook.stuck(p, canceled_at, o.cleared) loop
            problems := problems || problem;
        end loop;
    end loop;
    o.is_awaited := false;
    if o.attempts = 0 and o.is_known and total.order_ref is not null then
        o.is_awaited := not exists (
            select from payhook.counted_events e left join payhook.stored_payments s using (payment_id, provider, account)
            where e.order_ref = o.order_ref and e.voided_at is null and payhook.share_orders(e.provider, e.account, o.provider, o.account)
                and (total.direction = 'either' or coalesce(s.direction = o.direction, true)));
    end if;
    if o.is_awaited and canceled_at is null then
        problems := payhook.problems_of_awaited(o, total);
    end if;
end $$;
comment on function payhook.judge_order is 'Internal: the whole row of one order, its doubts and its problems.';

-- An order is a ref's attempts and what was said of it, in one direction, across the accounts that share their orders.
-- PostgreSQL inlines this, so a statement that judges many refs starts it only once.
create or replace function payhook.judge_orders(ref text)
returns table (o payhook.stored_orders, was payhook.stored_orders, doubts payhook.problem[], problems payhook.problem[])
language sql stable as $$
    select j.o, n.was, j.doubts, j.problems from (
        select array(select s from payhook.stored_orders s where s.order_ref = ref) as stored,
            array(select n from payhook.problems_of_events(ref) n) as event_problems offset 0
    ) once, lateral (
        select (min(array[provider, account]))[1] as provider, (min(array[provider, account]))[2] as account, min(shop) as shop,
            array_agg(attempt) filter (where source = 'attempt' and direction = 'payin') as payins,
            array_agg(attempt) filter (where source = 'attempt' and direction = 'payout') as payouts,
            array_agg(direction) filter (where source = 'registration') as registered,
            array_agg(direction) filter (where source = 'cancellation') as canceled,
            array_agg(direction) filter (where source = 'row') as has_row,
            min(coalesce(only_direction, 'payin')) filter (where direction = 'either') as unnamed_direction
        from (
            select 'attempt', provider, account, direction, p from payhook.attempts p where order_ref = ref
            union all
            select 'registration', provider, account, direction, null from payhook.expected_orders where order_ref = ref
            union all
            select 'cancellation', provider, account, direction, null from payhook.cancellations where order_ref = ref
            union all
            select 'row', provider, account, direction, null from unnest(stored)
        ) parts (source, provider, account, direction, attempt) left join payhook.stored_accounts using (provider, account)
        group by coalesce('@' || shop, provider || '.' || account)
    ) g, lateral (
        -- A registration or cancellation with no direction makes an order, unless a payout with no registration of its own takes it.
        select *, is_named or (way = unnamed_direction and (payouts is null or 'payout' = any (registered))) is true as is_known from (
            select *, attempts is not null or (way = any (registered || canceled)) is true as is_named
            from (values ('payin', payins), ('payout', payouts)) ways (way, attempts)
        ) named offset 0
    ) w left join lateral (
        select x from payhook.registration(g.provider, g.account, ref, way) x where registered is not null
    ) total on true, payhook.name_order(
        ref, way, g.provider, g.account, shop, is_known, is_named, (select current from payhook.rule_versions), stored
    ) n, payhook.judge_order(n.o, coalesce(attempts, '{}'), total.x, (
        -- A cancellation that names no direction is also the payout's, until the pay-in has an attempt or is registered by name.
        select min(c.canceled_at) from payhook.cancellations c
        where canceled is not null and c.order_ref = ref and payhook.share_orders(c.provider, c.account, g.provider, g.account)
            and (c.direction = way or c.direction = 'either' and (way = 'payin' or payins is null and ('payin' = any (registered)) is not true))
    ), (
        select max(greatest(c.cleared_at, case when c.withdrawn_by is not null then c.lapsed_at end)) from payhook.clearances c
        where c.order_ref = ref and coalesce(c.direction = way, true) and payhook.share_orders(c.provider, c.account, g.provider, g.account)
    ), event_problems) j
    where is_known or way = any (has_row)
$$;
comment on function payhook.judge_orders is 'Internal: the orders of a ref as they are now, each with the row that is stored for it.';
