-- Notes the result $4 for the order $3. $5 says that it is "not found", for a pick made at $6 that saw the
-- registration $7. Any other result always replaces the last. "Not found" lets a payout be sent again, so it replaces
-- only a result from before its pick, or a "not found" that was picked no later.
insert into payhook.status_checks as s (provider, account, order_ref, asked_at, result, not_found_at, registration_seen)
values (
    $1, $2, $3, clock_timestamp(), $4,
    case when $5 then timestamptz 'epoch' + $6::bigint * interval '1 microsecond' end,
    coalesce(timestamptz 'epoch' + $7::bigint * interval '1 microsecond', '-infinity')
)
on conflict on constraint status_checks_key do update
set asked_at = clock_timestamp(), result = excluded.result, not_found_at = excluded.not_found_at,
    registration_seen = excluded.registration_seen
where not $5 or excluded.not_found_at >= case when s.result = 'not_found' then coalesce(s.not_found_at, s.asked_at)
    else s.asked_at end
