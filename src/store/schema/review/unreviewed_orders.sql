create or replace view payhook.unreviewed_orders as
select order_ref from payhook.review_queue where order_ref is not null
union
select order_ref from payhook.expected_orders
where expected_at > (select expected_through from payhook.review_progress)
    and expected_at < now() - interval '24 hours';

comment on view payhook.unreviewed_orders is
    'Internal: the refs that changed, or became a day old, since their last review.';
comment on column payhook.unreviewed_orders.order_ref is 'The merchant''s own reference for the order.';
