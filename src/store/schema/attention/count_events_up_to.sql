-- An acknowledgement remembers this count, not a time. An event that was being committed while the
-- person looked has an earlier time than the acknowledgement, and must still bring the row back.
create or replace function payhook.count_events_up_to(
    most bigint, provider text, account text, order_ref text, payment_id text
) returns bigint
language plpgsql stable parallel safe set plan_cache_mode = force_generic_plan set enable_seqscan = off
    set enable_bitmapscan = off as $$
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
                    where (e.payment_id, e.provider, e.account) = (p.payment_id, own.provider, own.account) offset 0
                ) e
            ) e
            -- An event is found twice at most: by its ref, and by its payment.
            limit 2 * most
        ) found
    );
end $$;

comment on function payhook.count_events_up_to is
    'Internal: how many events an order or payment has, void ones included. It stops counting at the first argument.';
revoke execute on function payhook.count_events_up_to from public;
