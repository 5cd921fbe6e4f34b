create or replace function payhook.acknowledge_all(
    provider text, account text, reason text, before timestamptz, note text
) returns integer
language plpgsql security definer set search_path = pg_catalog, pg_temp set jit = off as $$
declare
    named constant text := payhook.provider_name($1);
    wanted constant text := payhook.reason_name($3);
    hidden integer;
begin
    if $4 is null then
        raise null_value_not_allowed using message = 'the time is NULL',
            hint = 'Pass now() for all the rows that are listed.';
    end if;
    select count(payhook.hide(n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id, n.evidence, $5,
        seen.events, seen.registered_at, seen.is_for_payment_alone))
    into hidden
    from payhook.open_problems n, payhook.seen_so_far(n.provider, n.account, n.order_ref, n.payment_id) seen
    where (n.provider, n.account, n.reason) = (named, $2, wanted) and n.since < $4;
    return hidden;
end $$;

comment on function payhook.acknowledge_all is
    'Acknowledges an account''s rows of a reason whose since is before a time. Returns how many.';
revoke execute on function payhook.acknowledge_all from public;
select payhook.offer('operator', 'execute on function payhook.acknowledge_all');
