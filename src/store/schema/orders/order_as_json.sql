-- An order as the application's API shows it: its row of `orders`, with its rows of needs_attention. With no direction it
-- is the pay-in, unless there is only a payout. NULL if nothing is known of it.
create or replace function payhook.order_as_json(provider text, account text, order_ref text, direction text) returns jsonb
language plpgsql stable as $$
declare
    best payhook.stored_payments;
    way text;
    verdict payhook.verdict;
    whole jsonb;
    attention jsonb;
begin
    if exists (select from payhook.stored_payments p where p.order_ref = $3) then
        foreach way in array case when $4 is null then '{payin, payout}' else array[$4] end loop
            select * into best from payhook.best_attempt($1, $2, $3, way);
            exit when found;
        end loop;
    end if;

    if best.payment_id is not null then
        select payhook.as_json(o) into whole from payhook.orders o
        where (o.payment_id, o.provider, o.account) = (best.payment_id, best.provider, best.account);
    else
        -- The rule says of an order with no attempt what it says of any other.
        select $1, $2, $3, coalesce($4, min(c.direction), 'payin') into best.provider, best.account, best.order_ref, best.direction
        from payhook.cancellation($1, $2, $3, null) c;
        verdict := (payhook.judge(best)).verdict;
        if verdict.canceled_at is null and not exists (select from payhook.registration($1, $2, $3)) then
            return null;
        end if;
        select payhook.as_json(verdict) || jsonb_build_object('order_ref', $3, 'shop', shop,
            'order_key', payhook.order_key(shop, $1, $2, best.direction, $3))
        into whole from payhook.shop_of($1, $2) shop;
    end if;

    select jsonb_agg(n.problem order by n.since) into attention from (
        select n.problem, n.since from payhook.open_problems n
        where n.subject = $3 and n.reason <> 'undelivered' and payhook.is_within(n.provider, n.account, $1, $2)
            and best.direction = coalesce((
                select p.direction from payhook.stored_payments p
                where (p.payment_id, p.provider, p.account) = (n.payment_id, n.provider, n.account)), best.direction)
        limit 1000
    ) n;
    -- The queue of deliveries has no index by subject.
    if best.payment_id is not null and exists (select from payhook.destinations) then
        select coalesce(attention, '[]') || coalesce(jsonb_agg(n.problem order by n.since), '[]') into attention
        from payhook.ranked_attempts(best.provider, best.account, $3, best.direction, 100) p, lateral (
            select n.problem, n.since from payhook.open_problems n
            where (n.payment_id, n.provider, n.account, n.reason) = (p.payment_id, p.provider, p.account, 'undelivered') limit 10
        ) n;
    end if;
    return whole || jsonb_build_object('attention', coalesce(attention, '[]'));
end $$;
comment on function payhook.order_as_json is 'Internal: one order and what is listed for it, for the application''s API.';
