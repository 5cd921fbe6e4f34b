-- A new function is open to everyone. It stays so only if its comment says that a view calls it, which a view does with its
-- reader's rights.
-- A merchant's own functions and views in this schema are left alone.
do $$
declare
    f regprocedure;
    c record;
begin
    for f in
        select oid from pg_proc where pronamespace = 'payhook'::regnamespace and proname = any ({{FUNCTIONS}})
            and obj_description(oid, 'pg_proc') not like '%A view calls it.'
    loop
        execute format('revoke execute on function %s from public', f);
    end loop;

    -- A view's column that its file says nothing about means what the column of that name does in the table behind it.
    for c in
        select distinct on (v.relname, own.attname) v.relname, own.attname, col_description(t.attrelid, t.attnum) as comment
        from pg_class v join pg_attribute own on own.attrelid = v.oid join pg_attribute t using (attname)
            join unnest('{stored_payments, stored_problems, stored_orders, stored_movements, stored_accounts, stored_events, actions,
                rejections}'::text[]) with ordinality source (name, rank) on t.attrelid = ('payhook.' || name)::regclass
        where v.relnamespace = 'payhook'::regnamespace and v.relname = any ({{VIEWS}}) and col_description(v.oid, own.attnum) is null
        order by v.relname, own.attname, v.relname not like '%' || replace(replace(name, 'stored_', ''), 'actions', 'audit'), rank
    loop
        execute format('comment on column payhook.%I.%I is %L', c.relname, c.attname, c.comment);
    end loop;
end $$;
