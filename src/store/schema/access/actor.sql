-- Only payhook's own role may speak for a person, as the console and the commands do. An operator's role is itself.
create or replace function payhook.actor() returns text
language sql stable set search_path = pg_catalog, pg_temp as $$
    select coalesce(
        case when pg_has_role(caller, current_user, 'member')
            then nullif(current_setting('payhook.actor', true), '') end,
        caller::text)
    from (select coalesce(nullif(current_setting('role'), 'none'), session_user)::name) c (caller)
$$;
comment on function payhook.actor is 'Internal: whose name is recorded with what is done.';
