-- The type changes in the same transaction as the function, which could not run on the other shape.
do $$ begin
    if not exists (select from pg_attribute where attrelid = 'payhook.change'::regclass and attname = 'cleared') then
        alter type payhook.change add attribute cleared boolean;
    end if;
end $$;

create or replace function payhook.changes_after(cursor text, max_rows integer) returns setof payhook.change
language plpgsql stable security definer set search_path = pg_catalog, pg_temp set jit = off as $$
begin
    if changes_after.cursor collate "C" !~ '^[0-8][0-9]{18}$' then
        raise invalid_parameter_value using message = 'the cursor is not one that changes_after returned',
            hint = 'Pass the last cursor you saw, or NULL to start at the beginning.';
    end if;
    return query
    select c.cursor, c.provider, c.account, c.payment_id, c.order_ref, c.direction, c.from_state,
        c.to_state, c.amount, c.currency, c.refunded_amount, c.version, c.changed_at, c.order_state, c.cleared
    from payhook.changes c
    where c.position > coalesce(changes_after.cursor::bigint, 0)
    order by c.position limit least(max_rows, 10000);
end $$;

comment on function payhook.changes_after is
    'Up to max_rows changes (10,000 at most), oldest first. Pass NULL, then the last cursor seen; ship on cleared.';
revoke execute on function payhook.changes_after from public;
select payhook.offer('reader', 'execute on function payhook.changes_after');
