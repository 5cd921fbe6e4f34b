-- An acknowledgement remembers a count of events, not a time. An event that was being committed while the person
-- looked has an earlier time than the acknowledgement, and must still bring the row back.
create or replace function payhook.count_events_up_to(
    most bigint, provider text, account text, order_ref text, payment_id text
) returns bigint
language plpgsql stable as $$
begin
    return (
        select least(count(distinct id), most) from (
            select e.id from payhook.order_accounts($2, $3) own, lateral (
                select e.id from payhook.stored_events e
                where (e.order_ref, e.provider, e.account) = ($4, own.provider, own.account)
                union all
                select e.id from (
                    select p.payment_id from payhook.stored_payments p
                    where (p.order_ref, p.provider, p.account) = ($4, own.provider, own.account)
                        and p.payment_id is distinct from case when (own.provider, own.account) = ($2, $3) then $5 end
                    union all
                    select $5 where (own.provider, own.account) = ($2, $3)
                ) p, lateral (
                    select e.id from payhook.stored_events e
                    where (e.payment_id, e.provider, e.account) = (p.payment_id, own.provider, own.account) limit most
                ) e
                limit 2 * most
            ) e
            -- An event is found twice at most: by its ref, and by its payment.
            limit 2 * most
        ) found
    );
end $$;
comment on function payhook.count_events_up_to is 'Internal: how many events an order or payment has, up to a number.';

-- An order with over 200 events is a ref that strangers share, such as 0. One customer's payment is no news of
-- another's, so there only the payment's own events count.
create or replace function payhook.seen_so_far(n payhook.problem) returns payhook.seen
language plpgsql stable as $$
declare
    events constant bigint := payhook.count_events_up_to(201, n.provider, n.account, n.order_ref, n.payment_id);
begin
    if events > 200 then
        return (payhook.count_events_up_to(1000000, n.provider, n.account, null, n.payment_id), null, true)::payhook.seen;
    end if;
    return (events, (select x.renewed_at from payhook.registration(n.provider, n.account, n.order_ref) x), false);
end $$;
comment on function payhook.seen_so_far is 'Internal: what an acknowledgement remembers, so that it can tell news.';

create or replace function payhook.is_hidden(
    provider text, account text, reason text, order_ref text, payment_id text, event_id bigint, evidence text
) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 1 as $$
declare
    -- The key of the index. It alone does not tell the order 2 from the event 2.
    key constant text := coalesce($5, $4, $6::text);
    latest payhook.acknowledgements;
    ref text;
begin
    -- Each branch is a probe. Joined by OR, they would read the whole index.
    select * into latest from (
        select * from payhook.acknowledgements a where coalesce(a.payment_id, a.order_ref, a.event_id::text) = key
        union all
        select * from payhook.acknowledgements a
        where key is null and coalesce(a.payment_id, a.order_ref, a.event_id::text) is null
    ) a
    where (a.reason, a.provider, a.account, a.order_ref, a.payment_id, a.event_id, a.withdrawn_at)
        is not distinct from ($3, $1, $2, $4, $5, $6, null) and coalesce(a.facts = $7, a.facts is null)
    order by a.acknowledged_at desc, a.events_seen desc limit 1;
    if not found then
        return false;
    end if;
    ref := case when not latest.is_for_payment_alone then $4 end;
    return latest.events_seen >= payhook.count_events_up_to(latest.events_seen + 1, $1, $2, ref, $5)
        and not exists (select from payhook.registration($1, $2, ref) x where x.renewed_at is distinct from latest.registration_seen);
end $$;
comment on function payhook.is_hidden is 'Internal: whether a problem with the facts in the last argument is acknowledged.';
