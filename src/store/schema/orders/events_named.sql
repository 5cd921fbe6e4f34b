create or replace function payhook.events_named(ref text, provider text, account text) returns setof bigint
language sql stable as $$
    select e.id from payhook.payments_named($1, $2, $3) p
        join payhook.stored_events e using (payment_id, provider, account)
    union
    select e.id from payhook.stored_events e
    where e.order_ref = $1 and e.provider = coalesce($2, e.provider) and e.account = coalesce($3, e.account)
$$;
comment on function payhook.events_named is 'Internal: the ids of the events that a REF on the command line means.';
