-- Up to $11 rows after the first $12. With the kind left_out, they are the paid payments that have no amount.
select to_json(page)::text from (
    select m.*, (
        select order_ref from payhook.payments p where (p.payment_id, p.provider, p.account) = (m.payment_id, m.provider, m.account)
    ) from (
        select * from m where kind not like '%left_out'
        union all
        select * from (select distinct on (payment_id, provider, account) m.* from m join without_amounts using (payment_id, provider, account)
            where $9 = 'left_out' and is_left_out order by payment_id, provider, account, id desc) left_out
        order by occurred_at, id, recorded_at, amount limit $11 offset $12
    ) m
) page
