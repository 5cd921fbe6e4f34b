-- By order ref if $9. A payment that has none still has its line, under a name that no statement uses.
select id, case when count(*) filter (where sum <> 0) <= 1 then sum(sum)::text end as sum,
    bool_and(is_corrected_away) as is_corrected_away
from (
    select case when not $9 then payment_id else coalesce((
            select order_ref from payhook.payments p
            where (p.payment_id, p.provider, p.account) = (m.payment_id, m.provider, m.account)
        ), '(no ref) ' || payment_id) end collate "C" as id,
        sum(amount), sum(amount) = 0 and coalesce(sum(amount) filter (where kind = 'payment'), 0) = 0 as is_corrected_away
    from m where kind not like '%left_out' group by 1, currency
) currencies
group by id order by id limit $8
