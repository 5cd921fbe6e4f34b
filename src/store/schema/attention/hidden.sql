-- An acknowledgement remembers a count of events, not a time. An event that was being committed while the person
-- looked has an earlier time than the acknowledgement, and must still bring the row back.
create or replace function payhook.count_events(most bigint, provider text, account text, order_ref text, payment_id text)
returns bigint
language plpgsql stable {{BY_INDEX}} as $$
begin
    return (
        select least(count(distinct id), most) from (
            select e.id from payhook.counted_events e where e.order_ref = $4 and payhook.share_orders(e.provider, e.account, $2, $3)
            union all
            select e.id from (
                select $5, $2, $3
                union all
                select p.payment_id, p.provider, p.account from payhook.stored_payments p where p.order_ref = $4
                    and (p.payment_id, p.provider, p.account) is distinct from ($5, $2, $3) and payhook.share_orders(p.provider, p.account, $2, $3)
            ) p (id, provider, account), lateral (
                select e.id from payhook.counted_events e where (e.payment_id, e.provider, e.account) = (p.id, p.provider, p.account) offset 0
            ) e
            -- An event is found twice at most: by its ref, and by its payment.
            limit 2 * most
        ) found);
end $$;
comment on function payhook.count_events is 'Internal: how many events an order or payment has, up to a number.';

-- An order with over 200 events is a ref that strangers share, such as 0. One customer's payment is no news of
-- another's, so there only the payment's own events count.
create or replace function payhook.acknowledgement_of(n payhook.problem, out problem payhook.problem, out events bigint, out registered_at timestamptz, out is_alone boolean)
language plpgsql stable as $$
begin
    problem := n;
    events := payhook.count_events(201, n.provider, n.account, n.order_ref, n.payment_id);
    is_alone := events > 200;
    if is_alone then
        events := payhook.count_events(1000000, n.provider, n.account, null, n.payment_id);
    else
        select x.renewed_at into registered_at from payhook.registration(n.provider, n.account, n.order_ref, n.direction) x;
    end if;
end $$;
comment on function payhook.acknowledgement_of is 'Internal: what an acknowledgement remembers, so that it can tell news.';

-- The caller calls acknowledgement_of, in the statement that found the row. Here it would have a later snapshot, and
-- could hide what the person never saw.
create or replace function payhook.hide(seen record, note text) returns boolean
language plpgsql as $$
declare
    n constant payhook.problem := seen.problem;
begin
    insert into payhook.acknowledgements (provider, account, reason, order_ref, payment_id, event_id, evidence, facts, direction,
        note, events_seen, registration_seen, is_for_payment_alone, acknowledged_by, acknowledged_at)
    values (n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id, n.detail, n.facts, n.direction,
        $2, seen.events, seen.registered_at, seen.is_alone, payhook.actor(), clock_timestamp());
    perform payhook.mark(payhook.ref_of(n.order_ref, n.payment_id, n.event_id), n.provider, n.account, false);
    return true;
end $$;
comment on function payhook.hide is 'Internal: acknowledges one row of needs_attention.';

create or replace function payhook.is_hidden(n payhook.problem) returns boolean
language plpgsql stable security definer set search_path = pg_catalog, pg_temp {{BY_INDEX}} cost 1 as $$
declare
    -- The key of the index. It alone does not tell the order 2 from the event 2.
    key constant text := coalesce(n.payment_id, n.order_ref, n.event_id::text);
    latest payhook.acknowledgements;
    ref text;
begin
    -- Each branch is a probe. Joined by OR, they would read the whole index.
    select * into latest from (
        select * from payhook.acknowledgements a where coalesce(a.payment_id, a.order_ref, a.event_id::text) = key
        union all
        select * from payhook.acknowledgements a where key is null and coalesce(a.payment_id, a.order_ref, a.event_id::text) is null
    ) a
    where (a.reason, a.provider, a.account, a.order_ref, a.payment_id, a.event_id, a.withdrawn_at)
        is not distinct from (n.reason, n.provider, n.account, n.order_ref, n.payment_id, n.event_id, null)
        and coalesce(a.direction = n.direction, true) and (a.facts is null or payhook.are_same_facts(a.facts, n.facts))
    order by a.acknowledged_at desc, a.events_seen desc limit 1;
    if not found then
        return false;
    end if;
    ref := case when not latest.is_for_payment_alone then n.order_ref end;
    return latest.events_seen >= payhook.count_events(latest.events_seen + 1, n.provider, n.account, ref, n.payment_id) and not exists (
        select from payhook.registration(n.provider, n.account, ref, n.direction) x where x.renewed_at is distinct from latest.registration_seen);
end $$;
comment on function payhook.is_hidden is 'Internal: whether a problem is acknowledged, and has had no news since. A view calls it.';
