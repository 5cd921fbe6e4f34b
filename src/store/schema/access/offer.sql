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
