-- The reason $1, or each of $3 but undelivered, and the time by which it had $2 stored rows, if it has more than that.
select name, (
    select since from payhook.stored_problems where reason = name and since < now() and $2::bigint is not null
    order by since offset $2 limit 1
) from unnest(case when $1::text is null then $3::text[] else array[$1] end) name
where name <> 'undelivered' or $1 is not null
