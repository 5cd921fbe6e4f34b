-- Names as SQL spells them, however the caller did. In the "C" collation, because in a Turkish one the lower case of I is not i.
create or replace function payhook.provider_name(written text) returns text
language sql immutable as $$
    select replace(lower(written collate "C"), '-', '_')
$$;
comment on function payhook.provider_name is 'Internal: a provider as SQL names it.';

create or replace function payhook.one_of(written text, kind text, names text[]) returns text
language plpgsql immutable strict as $$
begin
    if lower(written collate "C") <> all (names) then
        raise invalid_parameter_value using message = format('%L is not a %s', written, kind),
            hint = format('The %ss are %s.', kind, array_to_string(names, ', '));
    end if;
    return lower(written collate "C");
end $$;
comment on function payhook.one_of is 'Internal: the name that was meant, or an error that lists them.';

create or replace function payhook.order_key(shop text, provider text, account text, direction text, order_ref text)
returns text
language sql immutable parallel safe as $$
    select direction || ':'
        || replace(replace(coalesce('@' || shop, provider || '.' || account), '%', '%25'), ':', '%3A') || ':' || order_ref
$$;
comment on function payhook.order_key is
    'The key that a new order gets. An order keeps its key when its shop changes, so read orders.order_key. A view calls it.';

-- An order ref that happens to look like one of the other two is only refreshed together with it.
-- The index events_listed_by_subject has this expression.
create or replace function payhook.ref_of(order_ref text, payment_id text, event_id bigint) returns text
language sql immutable parallel safe as $$
    select coalesce(order_ref, 'payment ' || payment_id, 'event ' || event_id::text)
$$;
comment on function payhook.ref_of is 'Internal: what is refreshed as one: an order ref, or else a payment or an event. A view calls it.';
