create or replace function payhook.withdraw_clearance(
    provider text, account text, order_ref text, note text, direction text default null
) returns integer
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
declare
    named constant text := payhook.provider_name($1);
    way constant text := case when $5 is not null then payhook.direction_name($5) end;
    withdrawn integer;
begin
    with ended as (
        update payhook.clearances c set lapsed_at = clock_timestamp(), withdrawn_by = payhook.actor(), withdrawal_note = $4
        where c.order_ref = $3 and c.lapsed_at is null and (c.direction <> way) is not true
            and (c.provider, c.account) in (select * from payhook.order_accounts(named, $2))
        returning c.*
    ), listed_again as (
        update payhook.acknowledgements a set withdrawn_at = clock_timestamp() from ended c
        where coalesce(a.payment_id, a.order_ref, a.event_id::text) = coalesce(c.payment_id, c.order_ref)
            and (a.provider, a.account, a.reason, a.order_ref, a.event_id, a.withdrawn_at)
                is not distinct from (c.provider, c.account, c.reason, c.order_ref, c.event_id, null)
    )
    select count(*) into withdrawn from ended;
    insert into payhook.review_causes (subject, cause, priority) select $3, 'unannounced', 1 where withdrawn > 0;
    return withdrawn;
end $$;
comment on function payhook.withdraw_clearance is
    'Takes back what clear_order overruled for an order, and lists its doubts again. Returns how many.';
select payhook.offer('operator', 'execute on function payhook.withdraw_clearance');
