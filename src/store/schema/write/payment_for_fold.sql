-- src/store/write/known.rs reads this. It is one statement, so all of it is of one moment. Amounts are text, so that they
-- keep their digits, and times are Unix microseconds.
create or replace function payhook.payment_for_fold(provider text, account text, payment_id text) returns text
language plpgsql stable {{BY_INDEX}} as $$
begin
    return json_build_object('revision', coalesce((
        select revision from payhook.stored_payments p where (p.payment_id, p.provider, p.account) = ($3, $1, $2)), 0
    ), 'events', array(
        select json_build_array((extract(epoch from received_at) * 1000000)::bigint, source <> 'history', order_ref, provider_status, facts::json)
        from payhook.stored_events e where (e.payment_id, e.provider, e.account) = ($3, $1, $2) and facts is not null and voided_at is null
    ), 'refunds', (
        select coalesce(json_object_agg(refund_id, json_build_array(state, amount::text, currency)), '{}')
        from payhook.refunds r where (r.payment_id, r.provider, r.account) = ($3, $1, $2)
    ), 'movements', array(
        select json_build_array(kind, direction, amount::text, currency, (extract(epoch from occurred_at) * 1000000)::bigint)
        from payhook.stored_movements m where (m.payment_id, m.provider, m.account) = ($3, $1, $2)));
end $$;
comment on function payhook.payment_for_fold is 'Internal: a payment''s events that count, and what has been written for them, as JSON.';
