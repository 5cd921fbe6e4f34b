-- What has a subject reviewed, besides the writer (queue_reviews.sql) and a person's word. Each only adds a row, so a
-- merchant's open transaction holds up nothing.

create or replace function payhook.order_changed() returns trigger
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
declare
    ref constant text := case when tg_op = 'DELETE' then old.order_ref else new.order_ref end;
    priority smallint := 1;
begin
    -- Orders are often registered many at a time: before they are paid, or long after and with what was paid. Those keep
    -- no other order waiting. With priority 4, needs_attention does not ask the rule again either. Should the order or a
    -- setting change before this commits, `cleared` is right at once, and needs_attention after the review.
    if not exists (select from payhook.stored_payments p where p.order_ref = ref) then
        priority := 2;
    elsif tg_table_name = 'expected_orders' and not exists (select from payhook.review_sweeps)
        and not exists (select from payhook.known_subjects where subject = ref)
    then
        -- Only through the payment's own account, since the shops may change before this commits.
        select case when bool_and((p.provider, p.account, p.state) = (new.provider, new.account, 'succeeded')
            and (select * from payhook.is_judged_plain(p))) then 4 else 1 end
        into priority from payhook.stored_payments p where p.order_ref = ref;
    end if;
    insert into payhook.review_causes (subject, cause, priority) values (ref, 'unannounced', priority);
    return null;
end $$;
comment on function payhook.order_changed is 'Internal: has an order reviewed when it is registered or canceled.';

create or replace function payhook.event_changed(
    provider text, account text, order_ref text, payment_id text, id bigint, is_listed boolean
) returns void
language plpgsql as $$
begin
    insert into payhook.review_causes (subject, cause, priority)
    select distinct subject, case when is_listed then 'unannounced' else 'attention' end::payhook.cause,
        case when is_listed then 1 else 3 end
    from (select) one left join payhook.stored_payments p on (p.payment_id, p.provider, p.account) = ($4, $1, $2),
        unnest(array[payhook.subject(coalesce($3, p.order_ref), $4, $5), payhook.subject(p.order_ref, $4, null)]) subject
    where subject is not null;
end $$;
comment on function payhook.event_changed is 'Internal: has the order that an event names reviewed, and its payment''s.';

create or replace function payhook.reading_changed() returns trigger
language plpgsql as $$
declare
    is_listed constant boolean := old.unclear or new.unclear or coalesce(old.unreadable, new.unreadable) is not null;
begin
    perform payhook.event_changed(new.provider, new.account, order_ref, payment_id, new.id, is_listed)
    from (select old.order_ref, old.payment_id union select new.order_ref, new.payment_id) named
    where is_listed or (old.order_ref, old.payment_id, old.voided_at) is distinct from (new.order_ref, new.payment_id, new.voided_at);
    return null;
end $$;
comment on function payhook.reading_changed is 'Internal: has an order reviewed when replay or void changes one of its events.';

-- The changes of one transaction are one cause. As several, they would give every paid order a row in the feed.
create or replace function payhook.settings_changed() returns trigger
language plpgsql as $$
declare
    moved constant text[] := case when old.shop is distinct from new.shop
        then array[coalesce(new.provider || '.' || new.account, old.provider || '.' || old.account)] else '{}' end;
    kind constant payhook.cause := case
        when (old.shop, old.expect_all_orders is true, old.amount_tolerance)
            is distinct from (new.shop, new.expect_all_orders is true, new.amount_tolerance) then 'unannounced'
        when (old.stuck_after, old.lists_abandoned) is distinct from (new.stuck_after, new.lists_abandoned) then 'attention'
    end;
begin
    update payhook.review_sweeps set regrouped = regrouped || moved where cause = kind and xmin = pg_current_xact_id()::xid;
    if not found and kind is not null then
        insert into payhook.review_sweeps (cause, regrouped) values (kind, moved);
    end if;
    return null;
end $$;
comment on function payhook.settings_changed is 'Internal: has every subject reviewed when a setting changes.';
