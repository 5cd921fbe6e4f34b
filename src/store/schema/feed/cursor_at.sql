-- A change's position is never below the clock's microseconds, so the search starts near its answer.
create or replace function payhook.cursor_at(since timestamptz) returns text
language sql stable strict security definer set search_path = pg_catalog, pg_temp as $$
    select lpad(coalesce(
        (
            select c.position - 1 from payhook.stored_changes c
            where c.changed_at >= since and c.position > (
                select (date_part('epoch', least(greatest(since, 'epoch'), now()))::bigint - 60) * 1000000
            )
            order by c.position limit 1
        ),
        (select max(c.position) from payhook.stored_changes c),
        0
    )::text, 19, '0')
$$;
comment on function payhook.cursor_at is 'The cursor from which changes_after reads the changes made since a time.';
select payhook.offer('reader', 'execute on function payhook.cursor_at');
