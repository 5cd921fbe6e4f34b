-- Hides those rows of the reason $1 that a page showed: each one whose hash is among $3, or all that are older than $4
-- if the sum of their hashes is. The order ref $2, if given, only makes it quicker.
select count(payhook.hide(payhook.acknowledgement_of(problem), $5)) from (
    select problem, seen, sum(seen::bigint) over () as all_seen from payhook.open_problems
    where reason = $1 and ($2::text is null or order_ref = $2) and ($4 is null or since < $4)
) n
where case when $4 is null then seen else all_seen::text end = any ($3)
