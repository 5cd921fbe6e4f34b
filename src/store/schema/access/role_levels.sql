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
