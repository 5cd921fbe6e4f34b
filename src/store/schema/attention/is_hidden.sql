create or replace function payhook.is_hidden(
    provider text, account text, reason text, order_ref text, payment_id text, event_id bigint, evidence text
) returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp
    set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off as $$
declare
    -- The key of the index. It alone does not tell the order 2 from the event 2.
    item constant text := coalesce($5, $4, $6::text);
    latest payhook.acknowledgements;
    ref text;
    registered_at timestamptz;
begin
    -- Each branch is a probe. Joined by OR, they would read the whole index.
    select * into latest from (
        select * from payhook.acknowledgements a where coalesce(a.payment_id, a.order_ref, a.event_id::text) = item
        union all
        select * from payhook.acknowledgements a
        where item is null and coalesce(a.payment_id, a.order_ref, a.event_id::text) is null
    ) a
    where (a.reason, a.provider, a.account) = ($3, $1, $2)
        and (a.order_ref, a.payment_id, a.event_id) is not distinct from ($4, $5, $6)
        and coalesce(a.evidence = $7, true)
    order by a.acknowledged_at desc, a.events_seen desc limit 1;
    if not found then
        return false;
    end if;
    ref := case when not latest.is_for_payment_alone then $4 end;
    select x.renewed_at into registered_at from payhook.registration($1, $2, ref) x;
    return latest.events_seen >= payhook.count_events_up_to(latest.events_seen + 1, $1, $2, ref, $5) and (
        registered_at is null or case
            when latest.evidence is null then registered_at <= latest.acknowledged_at
            else registered_at is not distinct from latest.registration_seen
        end);
end $$;

comment on function payhook.is_hidden is 'Internal: whether an acknowledgement hides a row of needs_attention.';
-- Views call it with the rights of whoever reads them, so it stays open to everyone.
