create or replace function payhook.clear_order(provider text, account text, order_ref text, note text) returns integer
language plpgsql security definer set search_path = pg_catalog, pg_temp set jit = off as $$
declare
    named constant text := payhook.provider_name($1);
    states text;
    is_paid boolean;
    overruled integer;
begin
    -- One statement, so that it overrules exactly the doubts of the order that it found paid.
    with found as (
        select o.state, o.direction, payhook.is_paid(o.state) as is_paid
        from unnest('{payin, payout}'::text[]) way, payhook.best_attempt(named, $2, $3, way) o
    ), doubts as (
        select distinct d.* from found o, payhook.doubts(named, $2, $3, o.direction) d where o.is_paid
    ), recorded as (
        insert into payhook.clearances
            (provider, account, order_ref, payment_id, event_id, reason, evidence, cleared_by, note)
        select d.provider, d.account, $3, d.payment_id, d.event_id, d.reason, d.evidence, payhook.actor(), $4
        from doubts d where not d.overruled
    )
    select (select string_agg(o.state::text, ' and ') from found o), (select bool_or(o.is_paid) from found o),
        count(payhook.hide(d.provider, d.account, d.reason, $3, d.payment_id, d.event_id, d.evidence, $4,
            seen.events, seen.registered_at, seen.is_for_payment_alone))
    into states, is_paid, overruled from doubts d, payhook.seen_so_far(d.provider, d.account, $3, d.payment_id) seen;

    if states is null then
        raise no_data_found using message = format('the account (%L, %L) has no order %L', $1, $2, $3);
    elsif not is_paid then
        raise object_not_in_prerequisite_state using
            message = format('the order %L is %s, so it cannot be cleared', $3, states),
            hint = 'It must be succeeded, overpaid or partially_paid. Correct its state with import or void.';
    end if;
    insert into payhook.review_queue (order_ref, provider, account, cause)
    select $3, named, $2, 'untold' where overruled > 0;
    return overruled;
end $$;

comment on function payhook.clear_order is
    'Says to treat a paid order as paid in full: overrules and acknowledges its present doubts. Returns how many.';
revoke execute on function payhook.clear_order from public;
select payhook.offer('operator', 'execute on function payhook.clear_order');
