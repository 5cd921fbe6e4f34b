create or replace function payhook.order_problems_now(ref text)
returns table (
    provider text, account text, reason text, payment_id text, detail text, since timestamptz, evidence text
)
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 10 rows 1
    set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off
    set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
begin
    if (select plain from payhook.is_plain(ref) plain) then
        return;
    end if;
    return query
    select n.* from (
        select n.* from payhook.orders_named(ref) o,
            payhook.registration_problems(o.provider, o.account, ref, o.direction) n

        union all
        select (array_agg(p.provider order by p.place))[1], (array_agg(p.account order by p.place))[1], 'paid_twice',
            max(p.payment_id),
            format('%s attempts are paid: %s. Get back or refund all but one.',
                case when count(*) < 100 then count(*)::text else '100 or more' end,
                string_agg(p.payment_id, ', ' order by p.payment_id) filter (where p.place <= 20)),
            max(p.updated_at),
            -- Past a hundred the count no longer rises, so any change to the order is taken to make it worse.
            case when count(*) < 100 then count(*)::text
                else extract(epoch from max(greatest(p.updated_at, p.order_updated_at)))::numeric(16, 6)::text end
        from payhook.orders_named(ref) o, lateral (
            select p.*, row_number() over (order by p.payment_id desc, p.provider desc, p.account desc) as place
            from payhook.best_attempts(o.provider, o.account, ref, o.direction, 100) p
            where payhook.is_paid(p.outcome) and p.state <> 'refunded'
        ) p
        group by o.provider, o.account, o.direction having count(*) > 1

        union all
        select x.provider, x.account, 'overdue', null,
            'It was expected over a day ago and has no event. Ask the provider about it.',
            x.expected_at + interval '24 hours', ''
        from payhook.expected_orders x, payhook.registration(x.provider, x.account, ref) latest
        where x.order_ref = ref and (x.provider, x.account) = (latest.provider, latest.account)
            and x.expected_at < now() - interval '24 hours' and not payhook.has_events(x.provider, x.account, ref)
    ) n
    where not payhook.is_hidden(n.provider, n.account, n.reason, ref, n.payment_id, null, n.evidence);
end $$;

comment on function payhook.order_problems_now is
    'Internal: the rows of needs_attention that are about the whole orders of one ref.';
-- Views call it with the rights of whoever reads them, so it stays open to everyone.
