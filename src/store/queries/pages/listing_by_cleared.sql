-- The part of listing.sql that keeps a filter on cleared from reading every order. Each state has its run in an index.
-- The few succeeded orders that are not cleared are watched or queued, except while every order awaits its review.
select o.* from unnest(enum_range(null::payhook.order_state)) wanted, lateral (
    select * from matching where state = wanted
    order by updated_at desc, payment_id desc, provider desc, account desc limit $12
) o
where (not $4 or wanted in ('succeeded', 'overpaid', 'partially_paid'))
    and (wanted <> 'succeeded' or $3 or exists (select from payhook.review_queue where order_ref is null))
union all
select o.* from (
    select order_ref from payhook.watched_orders where cardinality(exceptions) > 0
    union
    select order_ref from payhook.review_queue
) doubted, lateral (select * from matching where order_ref = doubted.order_ref and state = 'succeeded' offset 0) o
where not $3 and not exists (select from payhook.review_queue where order_ref is null)
