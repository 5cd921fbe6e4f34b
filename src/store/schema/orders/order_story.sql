create or replace function payhook.is_within(provider text, account text, only_provider text, only_account text) returns boolean
language plpgsql stable as $$
begin
    return exists (
        select from payhook.order_accounts($1, $2) own
        where own.provider = coalesce(only_provider, own.provider) and own.account = coalesce(only_account, own.account));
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
begin
    bests := array(
        select o from payhook.orders_named(ref) o where payhook.is_within(o.provider, o.account, only_provider, only_account));
    named := array(
        select p from unnest(bests) o, payhook.ranked_attempts(o.provider, o.account, ref, o.direction, 200) p
        union all
        select p from payhook.stored_payments p
        where cardinality(bests) = 0 and p.payment_id = ref
            and p.provider = coalesce(only_provider, p.provider) and p.account = coalesce(only_account, p.account));
    event_ids := array(
        select e.id from unnest(named) p join payhook.stored_events e using (payment_id, provider, account)
        union
        (select e.id from payhook.stored_events e
         where e.order_ref = ref and e.provider = coalesce(only_provider, e.provider)
             and e.account = coalesce(only_account, e.account)
         limit 1000)
        order by 1 limit 1000);

    return json_build_object(
        'ref', ref,
        'orders', array(
            select payhook.as_json(o)
            from unnest(bests) b, lateral (
                select * from payhook.orders o
                where (o.payment_id, o.provider, o.account) = (b.payment_id, b.provider, b.account) limit 1
            ) o
            order by o.provider, o.account, o.direction),
        'payments', array(
            select payhook.as_json(p)
            from unnest(named) n join payhook.payments p using (payment_id, provider, account)
            order by p.first_seen_at, p.payment_id),
        'refunds', array(
            select payhook.as_json(r)
            from unnest(named) n join payhook.refunds r using (payment_id, provider, account)
            order by r.payment_id, r.refund_id),
        'events', array(
            select json_build_object('id', e.id, 'provider', e.provider, 'account', e.account,
                'payment_id', e.payment_id, 'provider_status', e.provider_status, 'received_at', e.received_at,
                'source', e.source, 'voided_at', e.voided_at, 'voided_by', e.voided_by, 'void_note', e.void_note)
            from payhook.stored_events e where e.id = any (event_ids) order by e.received_at, e.id),
        'expected', array(
            select payhook.as_json(x) from payhook.expected_orders x
            where x.order_ref = ref and payhook.is_within(x.provider, x.account, only_provider, only_account)
            order by x.renewed_at desc),
        'cancellations', array(
            select to_jsonb(c) from payhook.cancellations c
            where c.order_ref = ref and payhook.is_within(c.provider, c.account, only_provider, only_account)),
        'needs_attention', array(
            select to_jsonb(n) - '{facts, subject, problem}'::text[] from (
                (select * from payhook.open_problems n where n.subject = ref and n.reason <> 'undelivered' limit 1000)
                union
                select n.* from unnest(named) p, lateral (
                    -- The queue of deliveries has an index by payment, and none by ref.
                    (select * from payhook.open_problems n where n.payment_id = p.payment_id and n.reason = 'undelivered' limit 1000)
                    union all
                    (select * from payhook.open_problems n
                     where cardinality(bests) = 0 and n.subject = payhook.subject(p.order_ref, p.payment_id, null)
                         and n.payment_id = p.payment_id and n.reason <> 'undelivered' limit 1000)
                ) n
            ) n
            where payhook.is_within(n.provider, n.account, only_provider, only_account)
            order by n.since),
        'doubts', array(
            select json_build_object('provider', o.provider, 'account', o.account, 'direction', o.direction,
                'reason', n.reason, 'payment_id', n.payment_id, 'detail', (payhook.with_advice(n, j.verdict)).detail,
                'overruled', payhook.is_overruled(n, o.direction), 'facts', n.facts)
            from unnest(bests) o, payhook.judge(o) j, unnest(j.obstacles) n limit 1000),
        'notes', array(
            select to_json(n) from (
                select c.cleared_at as at, c.cleared_by as by, 'overruled ' || c.reason as action, c.note
                from payhook.clearances c where c.order_ref = ref and payhook.is_within(c.provider, c.account, only_provider, only_account)
                union all
                select c.lapsed_at, c.withdrawn_by, 'withdrew the clearance of ' || c.reason, c.withdrawal_note
                from payhook.clearances c
                where c.order_ref = ref and c.withdrawn_by is not null and payhook.is_within(c.provider, c.account, only_provider, only_account)
                union all
                select c.canceled_at, c.canceled_by, 'canceled the order', c.note from payhook.cancellations c
                where c.order_ref = ref and payhook.is_within(c.provider, c.account, only_provider, only_account)
                union all
                select c.corrected_at, c.corrected_by,
                    format('%s event %s', case c.action when 'void' then 'voided' else 'put back' end, c.event_id),
                    c.note
                from payhook.corrections c where c.event_id = any (event_ids)
                union all
                select a.acknowledged_at, a.acknowledged_by, 'acknowledged ' || a.reason, a.note
                from payhook.acknowledgements a
                where coalesce(a.payment_id, a.order_ref, a.event_id::text)
                        = any (array(select payment_id from unnest(named)) || ref)
                    and (a.order_ref = ref or (a.payment_id, a.provider, a.account) in (
                        select payment_id, provider, account from unnest(named)))
                    -- Clearing an order also acknowledges its doubts, which says nothing more.
                    and not exists (
                        select from payhook.clearances c
                        where (c.order_ref, c.reason, c.evidence) = (a.order_ref, a.reason, a.evidence)
                            and c.note is not distinct from a.note)
            ) n order by n.at limit 1000)
    );
end $$;
comment on function payhook.order_story is 'Everything about one order, as `payhook order --json` prints it.';
select payhook.offer('reader', 'execute on function payhook.order_story');
