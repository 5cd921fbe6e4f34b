-- The refunds $2 of the payments $1, which no event speaks of any longer.
delete from payhook.refunds r
using unnest($1) with ordinality k
where r.payment_id = any (array(select payment_id from unnest($1)))
    and (r.payment_id, r.provider, r.account, r.refund_id)
        = (k.payment_id, k.provider, k.account, ($2::text[])[k.ordinality])
