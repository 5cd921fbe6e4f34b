-- The first release calls this, and forwards beside later ones during an upgrade.
create or replace function payhook.take_turn(
    name text, delivered bigint[], failed bigint[], errors text[], wanted integer, lease interval
) returns setof bigint
language sql as $$
    select unnest(payhook.delivery_turn(name, delivered, failed, errors, '{}', '{}', wanted, wanted, false, lease))
$$;

comment on function payhook.take_turn is 'Internal: delivery_turn, as the first release calls it.';
revoke execute on function payhook.take_turn from public;
