-- OFFSET 0 keeps it to one index probe a payment, whatever the statistics say.
select k.ordinality, r.refund_id, r.state::text, r.amount::text, r.currency
from unnest($1) with ordinality k, lateral (
    select * from payhook.refunds r
    where (r.payment_id, r.provider, r.account) = (k.payment_id, k.provider, k.account) offset 0
) r
