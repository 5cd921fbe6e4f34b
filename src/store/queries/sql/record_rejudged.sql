-- An upgrade has changed the `cleared` of the orders whose best attempts are $1, to $2.
insert into payhook.rejudged_orders (provider, account, order_ref, direction, cleared)
select k.provider, k.account, p.order_ref, p.direction, ($2::boolean[])[k.ordinality]
from unnest($1) with ordinality k, lateral (
    select * from payhook.stored_payments p
    where (p.payment_id, p.provider, p.account) = (k.payment_id, k.provider, k.account) limit 1
) p
where p.order_ref is not null
