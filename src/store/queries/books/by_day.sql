-- $12 is the first day. Sums go as text, so that they keep their decimals.
select json_build_object('day', $12::date + day, 'provider', provider, 'account', account, 'direction', direction, 'currency', currency,
    'sums', array(select round(coalesce(sum, 0), decimals)::text from unnest(sums) sum))::text
from (
    select day, provider, account, direction, currency,
        array[sum(amount) filter (where kind = 'payment'), sum(amount) filter (where kind = 'refund'),
            sum(amount) filter (where kind = 'chargeback')] as sums,
        max(scale(sum(amount))) over (partition by currency) as decimals
    from m where kind not like '%left_out' group by day, provider, account, direction, currency
) lines
where 0 <> any (sums)
order by day, provider, account, direction, currency limit $11
