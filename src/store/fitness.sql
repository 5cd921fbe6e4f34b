-- What keeps this role from storing or, if $1, from migrating. NULL if nothing does. It reads only the catalogue,
-- so it works without any right on the schema.
with home as (
    select oid, nspowner from pg_namespace where nspname = 'payhook'
), maker as (
    -- What others have put in the schema is not payhook's concern.
    select relowner as role, relnamespace from pg_class where relnamespace = (select oid
        from home) and relname = 'migrations'
), lacking as (
    select relname as name from pg_class c join maker m on (c.relowner, c.relnamespace) = (m.role, m.relnamespace)
    where case
        when relkind = 'v' or relname in ('migrations', 'definitions', 'rights')
            then not has_table_privilege(c.oid, 'select')
        when relkind = 'r' then not (has_table_privilege(c.oid, 'select') and has_table_privilege(c.oid, 'insert')
            and has_table_privilege(c.oid, 'update') and has_table_privilege(c.oid, 'delete'))
        when relkind = 'S' then not has_sequence_privilege(c.oid, 'update')
    end
    union all
    select proname from pg_proc p join maker m on (p.proowner, p.pronamespace) = (m.role, m.relnamespace)
    where not has_function_privilege(p.oid, 'execute')
)
select case
    when pg_is_in_recovery() then 'the database is a read-only standby: point database.url at the primary'
    when current_setting('transaction_read_only')::boolean then format(
        'the database is read-only. If it should not be, have an administrator run: '
        'ALTER ROLE %I IN DATABASE %I SET default_transaction_read_only = off;', current_user, current_database())
    when home.oid is null then case when not has_database_privilege(current_database(), 'create') then format(
        'the role %1$I cannot create the schema. Have an administrator run, in the database %2$I: '
        'CREATE SCHEMA payhook AUTHORIZATION %1$I;', current_user, current_database()) end
    when maker.role is not null and not pg_has_role(maker.role, 'usage') and ($1 or exists (select
        from lacking)) then format(
        'the role %1$I does not own payhook''s tables, so it cannot %3$s. Put their owner, %2$I, in database.url, '
        'or have an administrator run: GRANT %2$I TO %1$I;',
        current_user, pg_get_userbyid(maker.role), case when $1 then 'migrate them' else 'store' end)
    when not has_schema_privilege(home.oid, 'usage') or ($1 and not has_schema_privilege(home.oid, 'create'))
        then format(
        'the role %1$I lacks rights on the schema payhook. Have an administrator run, in the database %2$I: '
        'GRANT USAGE, CREATE ON SCHEMA payhook TO %1$I;', current_user, current_database())
    when exists (select from lacking) then format(
        'the role %1$I has lost its rights on payhook.%2$I. Run: GRANT ALL ON ALL TABLES IN SCHEMA payhook TO %1$I; '
        'GRANT ALL ON ALL SEQUENCES IN SCHEMA payhook TO %1$I; GRANT ALL ON ALL FUNCTIONS IN SCHEMA payhook TO %1$I;',
        current_user, (select min(name) from lacking))
end
from (select) one left join home on true left join maker on true
