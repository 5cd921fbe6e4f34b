-- The payload is worked out when it is read, so a body is stored once and can never fail an insert.
create or replace function payhook.json_or_null(body bytea) returns jsonb
language plpgsql immutable strict as $$
begin
    return ltrim(convert_from(body, 'UTF8'), chr(65279))::jsonb;
exception when data_exception or program_limit_exceeded then
    return null;
end $$;
comment on function payhook.json_or_null is 'Internal: a body as jsonb, or NULL where it is not valid.';
