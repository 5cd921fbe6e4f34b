-- Up to $1 of the orders that the last upgrade has cleared, and as many that it has stopped clearing.
select payhook.order_key(payhook.shop_of(provider, account), provider, account, direction, order_ref) as order_key,
    cleared, total
from (
    select r.*, count(*) over (partition by cleared) as total, row_number() over (partition by cleared order by id) as place
    from payhook.rejudged_orders r where rejudged_at >= (select installed_at from payhook.definitions)
) r
where place <= $1 order by cleared, place
