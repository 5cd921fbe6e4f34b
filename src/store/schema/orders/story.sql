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
language plpgsql stable security definer set search_path = pg_catalog, pg_temp set timezone = 'UTC' {{BY_INDEX}} as $$
declare
    -- The accounts that are meant, as provider.account. NULL for all.
    meant constant text[] := case when coalesce($2, $3) is not null then concat($2, '.', $3) || array(
        select a.provider || '.' || a.account from payhook.stored_accounts a, payhook.stored_accounts named
        where (named.provider, named.account) = (coalesce($2, named.provider), coalesce($3, named.account))
            and payhook.share_orders(a.provider, a.account, named.provider, named.account)) end;
begin
    return (
        with judged as materialized (
            select * from payhook.judge_orders($1) where (o).is_known and coalesce((o).provider || '.' || (o).account = any (meant), true)
        ), named as materialized (
            (select p.* from payhook.payments p where p.order_ref = $1 and coalesce(p.provider || '.' || p.account = any (meant), true)
             order by payhook.attempt_rank(p.state) desc, p.payment_id desc limit 400)
            union all
            select * from payhook.payments p where not exists (select from judged where (o).attempts > 0) and p.payment_id = $1
                and (p.provider, p.account) = (coalesce($2, p.provider), coalesce($3, p.account))
        ), events as materialized (
            select e.id, e.provider, e.account, e.payment_id, e.provider_status, received_at, source, voided_at, voided_by, void_note,
                facts::jsonb - 'error_message' as facts
            from payhook.stored_events e where e.id = any (array(
                select e.id from named join payhook.stored_events e using (payment_id, provider, account)
                union
                (select id from payhook.stored_events where order_ref = $1 and provider = coalesce($2, provider) and account = coalesce($3, account) limit 1000)
                order by 1 limit 1000))
        ), parts (name, provider, account, at, place, body) as (
            select case when (o).attempts > 0 then 'orders' else 'unpaid_orders' end, (o).provider, (o).account, null::timestamptz,
                concat_ws(' ', (o).provider, (o).account, (o).direction), payhook.as_json(o) - '{created_at, rule_version, is_known}'::text[]
                || jsonb_build_object('has_clearance', exists (
                    select from payhook.clearances c where c.order_ref = $1 and c.lapsed_at is null and coalesce(c.direction = (o).direction, true)
                        and payhook.share_orders(c.provider, c.account, (o).provider, (o).account)))
            from judged
            union all
            select 'doubts', (o).provider, (o).account, null, null, jsonb_build_object('provider', (o).provider, 'account', (o).account,
                'direction', (o).direction, 'reason', n.reason, 'payment_id', n.payment_id, 'facts', n.facts,
                'detail', coalesce(n.detail, (payhook.with_advice(n, o)).detail), 'overruled', payhook.is_overruled(n, (o).direction))
            from judged, unnest(doubts[:1000]) n
            union all
            select 'payments', provider, account, first_seen_at, payment_id, payhook.as_json(p) from named p
            union all
            select 'refunds', provider, account, null, payment_id || ' ' || refund_id, payhook.as_json(r)
            from named join payhook.refunds r using (payment_id, provider, account)
            union all
            (select 'movements', m.provider, m.account, m.occurred_at, lpad(m.id::text, 19), payhook.as_json(m) from named p, lateral (
                select * from payhook.booked m
                where (m.payment_id, m.provider, m.account) = (p.payment_id, p.provider, p.account) and kind not like '%left_out' offset 0
            ) m order by m.occurred_at limit 1000)
            union all
            select 'events', provider, account, received_at, lpad(id::text, 19), to_jsonb(e) from events e
            union all
            select 'expected', provider, account, null, lpad(round(extract(epoch from now() - renewed_at) * 1e6)::text, 19), payhook.as_json(x) || coalesce((
                select jsonb_build_object('first_total', jsonb_build_array(amount::text, currency)) from payhook.replaced_totals t
                where (t.order_ref, t.provider, t.account, t.direction) = ($1, x.provider, x.account, x.direction) and replaced_at > x.expected_at
                order by id limit 1), '{}')
            from payhook.expected_orders x where order_ref = $1
            union all
            select 'cancellations', provider, account, canceled_at, null, to_jsonb(c) from payhook.cancellations c where order_ref = $1
            union all
            (select 'needs_attention', provider, account, since, null, to_jsonb(n) - '{facts, ref, place, problem, is_stored}'::text[]
             from (select $1 union select payhook.ref_of(order_ref, payment_id, null) from named) refs (name),
                 lateral (select * from payhook.open_problems n where n.ref = name and $1 in (name, payment_id) limit 1000) n)
            union all
            (select 'notes', provider, account, at, null, to_jsonb(a) from (
                select * from payhook.audit where order_ref = $1
                union all
                select * from payhook.audit where not exists (select from judged) and order_ref is null
                    and (payment_id = $1 or event_id = any (array(select id from events)))
            ) a order by at limit 1000)
        )
        select jsonb_build_object('ref', $1) || jsonb_object_agg(wanted, coalesce((
            select jsonb_agg(body order by at, place) from parts
            where name = wanted and coalesce(provider || '.' || account = any (meant), true)), '[]'))
        from unnest('{orders, unpaid_orders, doubts, payments, refunds, movements, events, expected, cancellations, needs_attention, notes}'::text[]) wanted);
end $$;
comment on function payhook.order_story is 'Everything about one order, which `payhook order` prints.';
select payhook.offer('reader', 'execute on function payhook.order_story');

-- With no direction it is the pay-in, unless there is only a payout. What was said with no direction is either's.
-- Starting this statement costs more than reading an order does, so it reads many. An unknown order has a NULL.
create or replace function payhook.orders_as_json(providers text[], accounts text[], refs text[], directions text[]) returns setof text
language plpgsql stable {{BY_INDEX}} as $$
begin
    return query select (
        select json_build_object('order', o, 'key', case when o.direction <> c.direction
            then payhook.order_key(o.shop, o.provider, o.account, c.direction, c.ref) end, 'attention', array(
            select n.problem from payhook.open_problems n
            where n.order_ref = c.ref and coalesce(n.direction = way, true) and payhook.share_orders(n.provider, n.account, c.provider, c.account)
            order by n.since limit 1000
        ), 'payments', array(
            select json_build_array(p, array(
                select r from payhook.refunds r where (r.payment_id, r.provider, r.account) = (p.payment_id, p.provider, p.account) order by r.refund_id))
            from payhook.payments p where (p.order_ref, p.direction) = (c.ref, way) and payhook.share_orders(p.provider, p.account, c.provider, c.account)
            order by payhook.attempt_rank(p.state) desc, p.payment_id desc, p.provider desc, p.account desc limit 100))::text
        from (
            select * from payhook.all_orders a where a.ref = c.ref and a.is_known and payhook.share_orders(a.provider, a.account, c.provider, c.account)
                and (a.direction = c.direction or not a.is_direction_named) is not false
            order by a.direction is distinct from c.direction, a.direction limit 1
        ) o, lateral (select coalesce(c.direction, o.direction)) meant (way)
    ) from unnest($1, $2, $3, $4) with ordinality c (provider, account, ref, direction, place) order by c.place;
end $$;
comment on function payhook.orders_as_json is 'Internal: some orders, each with its problems and its payments, for the application''s API.';
