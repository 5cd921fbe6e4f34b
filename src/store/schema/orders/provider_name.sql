-- In the "C" collation, because in a Turkish one the lower case of I is not i.
create or replace function payhook.provider_name(written text) returns text
language sql immutable as $$
    select replace(lower(written collate "C"), '-', '_')
$$;

comment on function payhook.provider_name is 'Internal: a provider as SQL names it, however the caller spelled it.';
revoke execute on function payhook.provider_name from public;
