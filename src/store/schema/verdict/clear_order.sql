create or replace function payhook.clear_order(provider text, account text, order_ref text, note text, direction text)
returns integer
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
declare
    named constant text := payhook.provider_name($1);
    ways constant text[] := case when $5 is null then '{payin, payout}' else array[payhook.direction_name($5)] end;
    states text;
    holding integer;
    has_unseen boolean;
    overruled integer;
begin
    -- One statement, so that it overrules exactly what it found. An error below takes it back.
    with found as materialized (
        select best.state, best.direction, j.*
        from unnest(ways) way, payhook.best_attempt(named, $2, $3, way) best, payhook.judge(best) j
    ), obstacle as materialized (
        select o.direction, payhook.with_advice(n, o.verdict) as n from found o, unnest(o.obstacles) n where o.holds_money
    ), recorded as (
        insert into payhook.clearances
            (provider, account, order_ref, direction, payment_id, event_id, reason, evidence, facts, cleared_by, note)
        select (n).provider, (n).account, $3, o.direction, (n).payment_id, (n).event_id, (n).reason, (n).detail, (n).facts,
            payhook.actor(), $4
        from obstacle o where not payhook.is_overruled(n, o.direction)
    )
    select (select string_agg(o.state::text, ' and ') from found o), (select count(*) from found o where o.holds_money),
        bool_or((n).facts is null),
        count(case when (n).reason = 'not_covered' then true else payhook.hide(n, payhook.seen_so_far(n), $4) end)
    into states, holding, has_unseen, overruled from obstacle;

    if states is null then
        raise no_data_found using message = format('the account (%L, %L) has no order %L', $1, $2, $3);
    elsif holding = 0 then
        raise object_not_in_prerequisite_state using
            message = format('the order %L is %s and holds no money, so it cannot be cleared', $3, states),
            hint = 'If it was paid, correct its state with import or void.';
    elsif holding > 1 then
        raise invalid_parameter_value using message = format('%L names both a pay-in and a payout', $3),
            hint = 'Give the direction, payin or payout, after the note.';
    elsif has_unseen then
        raise object_not_in_prerequisite_state using
            message = format('the order %L has over 100 paid attempts, too many to add up', $3);
    end if;
    insert into payhook.review_causes (subject, cause, priority) select $3, 'unannounced', 1 where overruled > 0;
    return overruled;
end $$;

create or replace function payhook.clear_order(provider text, account text, order_ref text, note text) returns integer
language sql security definer set search_path = pg_catalog, pg_temp as $$
    select payhook.clear_order($1, $2, $3, $4, null)
$$;
comment on function payhook.clear_order(text, text, text, text, text) is
    'Says to treat an order that holds money as paid in full: overrules its present doubts or shortfall. Returns how many.';
comment on function payhook.clear_order(text, text, text, text) is 'The same, for a ref with money in only one direction.';
select payhook.offer('operator', 'execute on function payhook.clear_order(text, text, text, text)');
select payhook.offer('operator', 'execute on function payhook.clear_order(text, text, text, text, text)');
