-- By order ref if $12. A payment that has none still has its line, under a name that no statement uses.
select case when not $12 then payment_id else coalesce((
        select order_ref from payhook.payments p where (p.payment_id, p.provider, p.account) = (m.payment_id, m.provider, m.account)
    ), '(no ref) ' || payment_id) end collate "C" as id, concat_ws(' ', sum(amount), currency) as money
from m where kind not like '%left_out' group by 1, currency order by 1 limit $11
