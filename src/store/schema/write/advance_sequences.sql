create or replace function payhook.advance_sequences() returns void
language plpgsql set search_path = pg_catalog, pg_temp as $$
declare
    c record;
begin
    for c in
        select attrelid::regclass as relation, attname,
            pg_get_serial_sequence(attrelid::regclass::text, attname) as sequence
        from pg_attribute join pg_class on pg_class.oid = attrelid
        where relnamespace = 'payhook'::regnamespace and relkind = 'r' and attidentity <> ''
        union all
        select 'payhook.stored_changes'::regclass, 'position', 'payhook.feed_end'
    loop
        execute format(
            'select setval(%1$L, max(%2$I)) from %3$s having max(%2$I) > coalesce(pg_sequence_last_value(%1$L), 0)',
            c.sequence, c.attname, c.relation
        );
    end loop;
end $$;
comment on function payhook.advance_sequences is
    'Moves each of payhook''s sequences past its table''s rows, as a move by logical replication requires.';
