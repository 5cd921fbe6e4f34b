-- Read from the catalogue and not from a list of names, so that it follows a role that is renamed, dropped or
-- restored, and knows those that the first release granted to. Only grant_access grants the column `reason` by itself.
create or replace view payhook.role_levels as
select pg_get_userbyid(named.grantee) as role, marks.level
from pg_attribute, aclexplode(attacl) named, (values
    ('reader', 'changes_after'), ('application', 'expect_order'), ('operator', 'acknowledge')
) marks (level, function_name)
where attrelid = 'payhook.rejections'::regclass and attname = 'reason' and named.grantee <> 0 and exists (
    select from pg_proc, aclexplode(proacl) held
    where pronamespace = 'payhook'::regnamespace and proname = marks.function_name and held.grantee = named.grantee
);

comment on view payhook.role_levels is 'Internal: the levels that grant_access has given. Every level includes reader.';
comment on column payhook.role_levels.role is 'The database role.';
comment on column payhook.role_levels.level is 'reader, application or operator.';

-- Each file of the schema calls this for what it adds. A right that is new also goes to the roles that have its level.
-- One that was offered before is left alone, so an upgrade does not give back what an administrator revoked.
create or replace function payhook.offer(level text, privilege text) returns void
language plpgsql set search_path = pg_catalog, pg_temp as $$
declare
    role name;
begin
    insert into payhook.rights values (offer.level, offer.privilege) on conflict do nothing;
    if found then
        for role in select l.role from payhook.role_levels l where l.level = offer.level loop
            execute format('grant %s to %I', privilege, role);
        end loop;
    end if;
end $$;
comment on function payhook.offer is 'Internal: makes a right part of a level of access.';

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
select payhook.offer('reader', 'select on payhook.erasures');
select payhook.offer('reader', 'select on payhook.rejudged_orders');
select payhook.offer('reader', 'select on payhook.replaced_totals, payhook.refold_progress, payhook.hourly_counts');
select payhook.offer('reader', 'select (peer_ip, forwarded_for, wrong_path) on payhook.rejections');
-- Every command first makes sure that the schema is the one it was built for.
select payhook.offer('reader', 'select (version, checksum) on payhook.migrations');
select payhook.offer('reader', 'select on payhook.definitions');

-- Only payhook's own role may speak for a person, as the console and the commands do. An operator's role is itself.
create or replace function payhook.actor() returns text
language sql stable set search_path = pg_catalog, pg_temp as $$
    select coalesce(
        case when pg_has_role(caller, current_user, 'member')
            then nullif(current_setting('payhook.actor', true), '') end,
        caller::text)
    from (select {{CALLER}}) c (caller)
$$;
comment on function payhook.actor is 'Internal: whose name is recorded with what is done.';
