create or replace function payhook.grant_access(role name, level text) returns void
language plpgsql set search_path = pg_catalog, pg_temp as $$
declare
    privilege text;
begin
    if (level in ('reader', 'application', 'operator')) is not true then
        raise invalid_parameter_value using message = 'the level must be reader, application or operator';
    end if;
    -- The level replaces an earlier one. The owner must keep its rights, or payhook could not work.
    if role <> (select pg_get_userbyid(relowner) from pg_class where oid = 'payhook.rights'::regclass) then
        for privilege in select r.privilege from payhook.rights r where r.level not in ('reader', $2) loop
            execute format('revoke %s from %I', privilege, role);
        end loop;
    end if;
    for privilege in select r.privilege from payhook.rights r where r.level in ('reader', $2) loop
        execute format('grant %s to %I', privilege, role);
    end loop;
end $$;
comment on function payhook.grant_access is
    'Gives a role the level reader, application or operator, in place of the one it had. Only an operator sees bodies.';

-- The tables that are part of the interface. A view's or function's rights are in its own file.
select payhook.offer('reader', 'select on payhook.clearances');
select payhook.offer('reader', 'select on payhook.corrections');
select payhook.offer('reader', 'select on payhook.cancellations');
select payhook.offer('reader', 'select on payhook.rejudged_orders');
