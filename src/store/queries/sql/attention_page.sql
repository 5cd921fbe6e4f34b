-- Up to $4 rows of the reason $1, or of any, after the place ($2, $3). Many rows can share a time, so a hash orders those.
select to_jsonb(n)::text, time, hash from (
    select n, round(extract(epoch from n.since) * 1000000)::bigint as time,
        hashtextextended(row(provider, account, reason, order_ref, payment_id, event_id, detail)::text, 0) as hash
    from payhook.needs_attention n where reason = $1 or $1 is null
) placed
where (time, hash) > ($2, $3) order by time, hash limit $4
