-- Planning the view takes several times as long as running it, so a session does that only once.
create or replace function payhook.acknowledge(provider text, account text, reason text, ref text, note text)
returns integer
language plpgsql security definer set search_path = pg_catalog, pg_temp set jit = off
    set plan_cache_mode = force_generic_plan as $$
declare
    named constant text := payhook.provider_name($1);
    wanted constant text := payhook.reason_name($3);
    hidden integer;
begin
    -- An order ref means the whole shop's order. A payment id, or none, means the account that was named.
    select count(payhook.hide(n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id, n.evidence, $5,
        seen.events, seen.registered_at, seen.is_for_payment_alone))
    into hidden
    from payhook.open_problems n, payhook.seen_so_far(n.provider, n.account, n.order_ref, n.payment_id) seen
    where n.reason = wanted and (ref in (n.order_ref, n.payment_id) or coalesce(ref, n.order_ref, n.payment_id) is null)
        and ((n.provider, n.account) = (named, $2)
            or n.order_ref = ref and (n.provider, n.account) in (select * from payhook.order_accounts(named, $2)));
    return hidden;
end $$;

comment on function payhook.acknowledge is
    'Hides the needs_attention rows of a reason for an order ref or payment id, until there is news. Returns how many.';
revoke execute on function payhook.acknowledge from public;
select payhook.offer('operator', 'execute on function payhook.acknowledge');
