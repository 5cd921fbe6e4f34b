create or replace function payhook.doubts(provider text, account text, order_ref text, direction text)
returns table (
    provider text, account text, reason text, payment_id text, event_id bigint, detail text, evidence text,
    overruled boolean
)
language sql stable as $$
    select d.*, exists (
        select from payhook.clearances c
        where (c.order_ref, c.provider, c.account, c.reason, c.evidence)
            = ($3, d.provider, d.account, d.reason, d.evidence)
            and (c.payment_id, c.event_id) is not distinct from (d.payment_id, d.event_id) and c.lapsed_at is null
    )
    from (
        select n.provider, n.account, n.reason, n.payment_id, null::bigint as event_id, n.detail, n.evidence collate "C"
        from payhook.order_accounts($1, $2) own join payhook.payment_problems n using (provider, account)
        where (n.order_ref, n.direction) = ($3, $4) and n.reason in ('amount_mismatch', 'conflicting_statuses')
        union all
        select n.provider, n.account, n.reason, n.payment_id, null, n.detail, n.evidence
        from payhook.registration_problems($1, $2, $3, $4) n
        union all
        -- An event that was not understood has no direction, so it casts doubt on both.
        select n.provider, n.account, n.reason, n.payment_id, n.event_id, n.detail, n.evidence
        from payhook.order_accounts($1, $2) own join payhook.event_problems n using (provider, account)
        where n.own_order_ref = $3
        union all
        select n.provider, n.account, n.reason, n.payment_id, n.event_id, n.detail, n.evidence
        from payhook.best_attempts($1, $2, $3, $4, 100) p
            join payhook.event_problems n using (provider, account, payment_id)
        where n.own_order_ref is null and exists (
            select from payhook.stored_events e
            where (e.unreadable is not null or e.unclear) and e.order_ref is null and e.payment_id is not null
        )
    ) d
$$;

comment on function payhook.doubts is
    'Internal: what keeps an order from being cleared, and whether a person has overruled it.';
revoke execute on function payhook.doubts from public;
