create or replace function payhook.is_within(provider text, account text, only_provider text, only_account text) returns boolean
language plpgsql stable as $$
begin
    return bool_or((a.provider <> $3 or a.account <> $4) is not true) from payhook.order_accounts($1, $2) a;
end $$;
comment on function payhook.is_within is 'Internal: whether an account, or one of its shop, is among those named. NULL names any.';

create or replace function payhook.as_json(whole anyelement) returns jsonb
language plpgsql stable as $$
begin
    return jsonb_object_agg(key, case when key like '%amount' and value <> 'null' then to_jsonb(value #>> '{}') else value end)
    from jsonb_each(to_jsonb(whole));
end $$;
comment on function payhook.as_json is 'Internal: a row whose amounts are strings, so that no reader takes them for floats.';

-- The ref is an order's or, where no order has it, a payment's id. Naming one account of a shop names them all.
-- It holds no body, so every level may call it.
create or replace function payhook.order_story(ref text, only_provider text, only_account text) returns json
language plpgsql stable security definer set search_path = pg_catalog, pg_temp set timezone = 'UTC' as $$
declare
    bests payhook.stored_payments[];
    named payhook.stored_payments[];
    event_ids bigint[];
    listed jsonb[] := '{}';
    name text;
begin
    bests := array(select o from payhook.orders_named(ref) o where payhook.is_within(o.provider, o.account, $2, $3));
    named := array(
        select p from unnest(bests) o, payhook.ranked_attempts(o.provider, o.account, ref, o.direction, 200) p
        union all
        select p from payhook.stored_payments p where cardinality(bests) = 0 and payment_id = ref
            and provider = coalesce($2, provider) and account = coalesce($3, account));
    event_ids := array(
        select e.id from unnest(named) p join payhook.stored_events e using (payment_id, provider, account)
        union
        (select id from payhook.stored_events
         where order_ref = ref and provider = coalesce($2, provider) and account = coalesce($3, account) limit 1000)
        order by 1 limit 1000);
    -- Planning takes longer than running, so there is one plan for all subjects, and none for what cannot be.
    for name in select ref union select payhook.subject(order_ref, payment_id, null) from unnest(named) loop
        listed := listed || array(
            select to_jsonb(n) - '{facts, subject, problem, is_stored}'::text[] from payhook.open_problems n
            where subject = name and (name = ref or payment_id = ref) and reason <> 'undelivered'
                and payhook.is_within(provider, account, $2, $3) limit 1000);
    end loop;
    if exists (select from payhook.destinations) then
        -- The queue of deliveries has no index by subject.
        listed := listed || array(
            select to_jsonb(n) - '{facts, subject, problem, is_stored}'::text[] from unnest(named) p, lateral (
                select * from payhook.open_problems
                where (payment_id, provider, account, reason) = (p.payment_id, p.provider, p.account, 'undelivered') limit 10
            ) n);
    end if;

    return json_build_object(
        'ref', ref,
        'orders', array(
            select payhook.as_json(o) from unnest(bests) b, lateral (
                select * from payhook.orders o
                where (o.payment_id, o.provider, o.account) = (b.payment_id, b.provider, b.account) limit 1
            ) o order by o.provider, o.account, o.direction),
        'payments', array(
            select payhook.as_json(p) from unnest(named) join payhook.payments p using (payment_id, provider, account)
            order by p.first_seen_at, p.payment_id),
        'refunds', array(
            select payhook.as_json(r) from unnest(named) join payhook.refunds r using (payment_id, provider, account)
            order by r.payment_id, r.refund_id),
        'events', array(
            select to_json(e) from (
                select id, provider, account, payment_id, provider_status, received_at, source, voided_at, voided_by,
                    void_note, facts
                from payhook.stored_events where id = any (event_ids)
            ) e order by received_at, id),
        'expected', array(
            select payhook.as_json(x) from payhook.expected_orders x
            where order_ref = ref and payhook.is_within(provider, account, $2, $3) order by renewed_at desc),
        'cancellations', array(
            select to_jsonb(c) from payhook.cancellations c
            where order_ref = ref and payhook.is_within(provider, account, $2, $3)),
        'needs_attention', array(select n from unnest(listed) n order by n ->> 'since'),
        'doubts', array(
            select json_build_object('provider', o.provider, 'account', o.account, 'direction', o.direction,
                'reason', n.reason, 'payment_id', n.payment_id, 'detail', (payhook.with_advice(n, j.verdict)).detail,
                'overruled', payhook.is_overruled(n, o.direction), 'facts', n.facts)
            from unnest(bests) o, payhook.judge(o) j, unnest(j.obstacles) n limit 1000),
        'notes', array(
            with cleared as (select * from payhook.clearances where order_ref = ref)
            select to_json(n) from (
                select cleared_at, cleared_by, 'overruled ' || reason, note, provider, account from cleared
                union all
                select lapsed_at, withdrawn_by, 'withdrew the clearance of ' || reason, withdrawal_note, provider,
                    account
                from cleared where withdrawn_by is not null
                union all
                select canceled_at, canceled_by, 'canceled the order', note, provider, account
                from payhook.cancellations where order_ref = ref
                union all
                select corrected_at, corrected_by, case action when 'void' then 'voided' when 'undo' then 'put back'
                    else 'added' end || ' event ' || event_id, note, provider, account
                from payhook.corrections where event_id = any (event_ids)
                union all
                select acknowledged_at, acknowledged_by, 'acknowledged ' || reason, note, provider, account
                from payhook.acknowledgements a
                where coalesce(payment_id, order_ref, event_id::text)
                        = any (array(select payment_id from unnest(named)) || ref)
                    and (order_ref = ref or (payment_id, provider, account) in (
                        select payment_id, provider, account from unnest(named)))
                    -- Clearing an order also acknowledges its doubts, which says nothing more.
                    and not exists (
                        select from cleared c where (c.account, c.reason, c.evidence, c.note)
                            is not distinct from (a.account, a.reason, a.evidence, a.note))
            ) n (at, by, action, note, provider, account)
            where payhook.is_within(provider, account, $2, $3) order by at limit 1000)
    );
end $$;
comment on function payhook.order_story is 'Everything about one order, which `payhook order` prints.';
select payhook.offer('reader', 'execute on function payhook.order_story');
