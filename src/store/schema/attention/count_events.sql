-- An acknowledgement remembers this count, not a time. An event that was being committed while the
-- person looked has an earlier time than the acknowledgement, and must still bring the row back.
create or replace function payhook.count_events(provider text, account text, order_ref text, payment_id text)
returns bigint
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp as $$
begin
    return (
        select count(*) from payhook.order_accounts($1, $2) own, lateral (
            select e.id from payhook.stored_events e
            where (e.order_ref, e.provider, e.account) = ($3, own.provider, own.account)
            union
            select e.id from payhook.stored_events e
            where (e.provider, e.account) = (own.provider, own.account) and e.payment_id = any (array(
                select p.payment_id from payhook.stored_payments p
                where (p.order_ref, p.provider, p.account) = ($3, own.provider, own.account)
                union all
                select $4 where (own.provider, own.account) = ($1, $2)
            ))
        ) e
    );
end $$;

comment on function payhook.count_events is 'Internal: how many events an order or payment has, void ones included.';
-- Views call it with the rights of whoever reads them, so it stays open to everyone.
