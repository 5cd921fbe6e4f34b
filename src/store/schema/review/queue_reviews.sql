-- The events and payments are those that were stored, and `steps` has each payment's step at its place.
-- The batch's rows in the feed are `left_orders`, and those after `feed_head`.
create or replace function payhook.queue_reviews(
    events payhook.event_row[], payments payhook.payment_row[], steps text[],
    left_orders payhook.stored_changes[], feed_head bigint
) returns void
language plpgsql as $$
declare
    changes constant payhook.stored_changes[] :=
        left_orders || array(select c from payhook.stored_changes c where c.position > feed_head);
    refs text[];
begin
    insert into payhook.review_queue (order_ref, provider, account, cause)
    select distinct ref, e.provider, e.account,
        case when e.unclear or e.unreadable is not null then 'untold' else 'harmless' end
    from unnest(events) e left join payhook.stored_payments p using (payment_id, provider, account),
        unnest(array[e.order_ref, p.order_ref]) ref
    where ref is not null and (e.unclear or e.unreadable is not null or e.order_ref <> p.order_ref);

    insert into payhook.review_queue (order_ref, cause)
    select distinct i.ref, 'harmless' from payhook.acknowledged_items i
    where i.ref = any (array(
        select unnest(array[e.payment_id, e.order_ref]) from unnest(events) e
        union all
        select unnest(array[t.payment_id, t.order_ref]) from unnest(payments) t
    ));

    refs := array(
        select t.order_ref from unnest(payments) t
        where t.order_ref is not null and (exists (select from payhook.has_history(array[t.order_ref])) or exists (
            select from payhook.may_have_doubt(t.provider, t.account, t.payment_id, t.order_ref, t.outcome, t.concerns)
        ))
        union
        select c.order_ref from unnest(left_orders) c
    );
    insert into payhook.review_queue (order_ref, provider, account, direction, cause, covers)
    select c.*, 'told',
        array(select q.id from payhook.review_queue q where q.order_ref = c.order_ref and q.cause = 'untold')
    from (select distinct order_ref, provider, account, direction from unnest(changes) where order_ref = any (refs)) c
    union all
    select distinct t.order_ref, t.provider, t.account, t.direction,
        case when steps[t.place] = 'reassess' then 'untold' else 'harmless' end, null::bigint[]
    from unnest(payments) t
    where t.order_ref = any (refs) and (t.order_ref, t.provider, t.account, t.direction) not in (
        select order_ref, provider, account, direction from unnest(changes) where order_ref is not null);
    perform payhook.date_orders(refs);
end $$;

comment on function payhook.queue_reviews is 'Internal: queues a review for each order of a batch that is not plain.';
revoke execute on function payhook.queue_reviews from public;
