-- The writer's shortcut. Most payments are alone under their ref, and nobody has said anything of them, so they need no
-- review. This asks only whether there is any other input, and compares nothing. A subject that has had one, such as a
-- registration, is in the queue or the cache for good.
--
-- It runs under the feed's lock, and so sees every earlier writer. Returns the refs that several payments have.
create or replace function payhook.queue_reviews(payments payhook.folded_payment[], steps payhook.write_step[])
returns text[]
language plpgsql as $$
declare
    shared_refs text[];
begin
    with known as not materialized (
        select subject from payhook.reviews union all select subject from payhook.review_causes
    ), due as (
        select distinct subject, n.provider, n.account, n.direction, cause, is_shared, loose_subject
        from unnest(payments) n, lateral (
            select payhook.subject(n.order_ref, n.payment_id, null) collate "C" as subject, case
                when steps[n.place] in ('insert', 'change_order', 'change_state') then 'announced'
                when steps[n.place] = 'change_problems' then 'unannounced'
                else 'attention'
            end::payhook.cause as cause,
            (select true from payhook.stored_payments p where p.order_ref = n.order_ref offset 1 limit 1) as is_shared,
            -- It, or an event of it, was reviewed while it had no ref.
            case when (select true from known k where k.subject between 'payment ' and 'payment!' limit 1) then (
                select k.subject from known k where k.subject = payhook.subject(null, n.payment_id, null) limit 1
            ) end as loose_subject
            limit 1
        ) input
        where steps[n.place] not in ('duplicate', 'stale', 'held') and (
            is_shared or loose_subject is not null or steps[n.place] = 'change_order' or n.concerns is not null
            or n.state in ('overpaid', 'partially_paid', 'partially_refunded', 'refund_pending')
            or (select true from known k where k.subject = input.subject limit 1)
            or exists (select from payhook.review_sweeps)
            or (n.provider, n.account) in (select provider, account from payhook.stored_accounts where expect_all_orders))
    ), queued as (
        insert into payhook.review_causes (subject, cause, priority, provider, account, direction, follows)
        select subject, cause, case cause when 'unannounced' then 1 else 3 end, provider, account, direction,
            array(select c.id from payhook.review_causes c where c.subject = due.subject and c.cause <> 'announced')
                || array(select id from payhook.review_sweeps)
        from due
        union all
        select loose_subject, 'attention', 3, null, null, null, null from due where loose_subject <> subject
    )
    select array_agg(subject) into shared_refs from due where is_shared;
    return shared_refs;
end $$;
comment on function payhook.queue_reviews is 'Internal: has each subject of a batch reviewed, if it has any other input.';
