-- `untold` has the places of the payments that have no change, though their order's `cleared` may have one.
create or replace function payhook.queue_reviews(
    events payhook.new_event[], payments payhook.new_payment[], changes payhook.stored_changes[], untold bigint[]
) returns void
language plpgsql as $$
declare
    refs text[];
begin
    insert into payhook.review_queue (order_ref, provider, account, cause)
    select distinct ref, e.provider, e.account,
        case when e.unclear or e.unreadable is not null then 'untold' else 'harmless' end
    from unnest(events) e left join payhook.stored_payments p using (payment_id, provider, account),
        unnest(array[e.order_ref, p.order_ref]) ref
    where ref is not null and (e.unclear or e.unreadable is not null or e.order_ref <> p.order_ref);

    refs := array(
        select t.order_ref from unnest(payments) t,
            payhook.may_need_review(t.provider, t.account, t.payment_id, t.order_ref, t.outcome, t.concerns)
        union
        -- The orders that payments have left.
        select c.order_ref from unnest(changes) c
        where c.order_ref is not null and (c.order_ref, c.direction, c.payment_id) not in (
            select t.order_ref, t.direction, t.payment_id from unnest(payments) t where t.order_ref is not null)
    );
    insert into payhook.review_queue (order_ref, provider, account, direction, cause, covers)
    select c.*, 'told',
        array(select q.id from payhook.review_queue q where q.order_ref = c.order_ref and q.cause = 'untold')
    from (select distinct order_ref, provider, account, direction from unnest(changes) where order_ref = any (refs)) c
    union all
    select distinct t.order_ref, t.provider, t.account, t.direction,
        case when t.ordinality = any (untold) then 'untold' else 'harmless' end, null::bigint[]
    from unnest(payments) with ordinality t
    where t.order_ref = any (refs) and (t.order_ref, t.provider, t.account, t.direction) not in (
        select order_ref, provider, account, direction from unnest(changes) where order_ref is not null);
    perform payhook.date_orders(refs);
end $$;

comment on function payhook.queue_reviews is 'Internal: queues a review for each order of a batch that is not plain.';
revoke execute on function payhook.queue_reviews from public;
