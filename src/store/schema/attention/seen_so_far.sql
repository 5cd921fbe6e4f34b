-- An order with over 200 events is a ref that strangers share, such as 0. One customer's payment is no news of
-- another's, so there only the payment's own events count.
create or replace function payhook.seen_so_far(
    provider text, account text, order_ref text, payment_id text,
    out events bigint, out registered_at timestamptz, out is_for_payment_alone boolean
)
language plpgsql stable as $$
declare
    most constant bigint := 200;
begin
    events := payhook.count_events_up_to(most + 1, $1, $2, $3, $4);
    is_for_payment_alone := events > most;
    if is_for_payment_alone then
        events := (select count(*) from payhook.stored_events e where (e.payment_id, e.provider, e.account) = ($4, $1, $2));
    else
        registered_at := (select x.renewed_at from payhook.registration($1, $2, $3) x);
    end if;
end $$;

comment on function payhook.seen_so_far is 'Internal: what an acknowledgement remembers, so that it can tell news.';
revoke execute on function payhook.seen_so_far from public;
