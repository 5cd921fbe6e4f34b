-- An acknowledgement remembers this count, not a time. An event that was being committed while the
-- person looked has an earlier time than the acknowledgement, and must still bring the row back.
create or replace function payhook.count_events(provider text, account text, order_ref text, payment_id text) returns bigint
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp as $$
begin
    return (
        select count(*) from payhook.stored_events e
        where (e.provider, e.account) = ($1, $2) and (e.order_ref = $3 or e.payment_id = any ($4 || array(
            select p.payment_id from payhook.stored_payments p where (p.provider, p.account, p.order_ref) = ($1, $2, $3)
        )))
    );
end $$;

comment on function payhook.count_events is 'Internal: how many events an order or payment has.';
-- Views call it with the rights of whoever reads them, so it stays open to everyone.
