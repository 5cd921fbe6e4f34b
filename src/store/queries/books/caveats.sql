-- A payment's amount may have come to be known in another period.
select count(*) filter (where counted > 0 and priced = 0) as left_out, exists (table payhook.refold_progress) as is_incomplete,
    coalesce(array_agg(distinct provider) filter (where priced <> 0), '{}') as at_totals,
    greatest(max(recorded_at), (select max(recorded_at) from m)) as last_recorded_at
from (select distinct payment_id, provider, account from m where kind like '%left_out' or is_at_total) p, lateral (
    select sum(amount) filter (where kind = 'left_out') as counted, max(recorded_at) as recorded_at,
        coalesce(sum(amount) filter (where is_at_total and kind = 'payment'), 0) as priced
    from payhook.booked s
    where (s.payment_id, s.provider, s.account) = (p.payment_id, p.provider, p.account) and (kind = 'left_out' or is_at_total)
        and ($4 is null or s.recorded_at <= $4::timestamptz)
) whole
