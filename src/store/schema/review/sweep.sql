-- Takes a sweep one page further through the payments and the registrations, or ends it.
create or replace function payhook.sweep(sweep_id bigint, most integer) returns void
language plpgsql as $$
declare
    s payhook.review_sweeps;
    last text collate "C";
begin
    select * into strict s from payhook.review_sweeps where id = sweep_id;
    select max(key) into last from (
        (select p.payment_id from payhook.stored_payments p where p.payment_id > s.swept_through order by 1 limit most)
        union all
        (select x.order_ref from payhook.expected_orders x where x.order_ref > s.swept_through order by 1 limit most)
        order by 1 limit most
    ) page (key);
    if last is null then
        delete from payhook.review_sweeps where id = s.id;
        return;
    end if;
    update payhook.review_sweeps set swept_through = last where id = s.id;

    insert into payhook.review_causes (id, subject, happened_at, cause)
    -- Where an account has changed its shop, a paid ref that another account uses too may now be another order.
    select s.id, subject, s.happened_at, case when s.regrouped <> '{}' and (
        select bool_or(title = any (s.regrouped)) and min(title) <> max(title) and bool_or(payhook.is_paid(p.outcome))
        from payhook.stored_payments p, concat(p.provider, '.', p.account) title where p.order_ref = subject
    ) then 'owed' else s.cause end
    from (
        select payhook.subject(p.order_ref, p.payment_id, null) from payhook.stored_payments p
        where p.payment_id > s.swept_through and p.payment_id <= last
        union
        select x.order_ref from payhook.expected_orders x
        where x.order_ref > s.swept_through and x.order_ref <= last
            and (select true from payhook.stored_payments p where p.order_ref = x.order_ref limit 1) is null
    ) page (subject)
    on conflict do nothing;
end $$;
comment on function payhook.sweep is 'Internal: queues the next page of subjects for a cause that bears on all of them.';

-- Says whether it found any. A payment that someone holds is left for the next turn.
create or replace function payhook.watch(most integer) returns boolean
language plpgsql as $$
declare
    has_found boolean;
begin
    with payments as (
        update payhook.stored_payments p set is_watched = true where p.ctid = any (array(
            select free.ctid from (select * from payhook.payments_to_watch() limit most) due, lateral (
                select p.ctid from payhook.stored_payments p
                where (p.payment_id, p.provider, p.account) = (due.payment_id, due.provider, due.account)
                for no key update skip locked
            ) free))
        returning payhook.subject(p.order_ref, p.payment_id, null) as subject
    ), registrations as (
        select * from payhook.registrations_to_watch() x order by expected_at, hashtext(order_ref) fetch first (most) rows with ties
    ), moved as (
        update payhook.review_progress set (expected_through, hash_through) = (
            select expected_at, hashtext(order_ref) from registrations order by 1 desc, 2 desc limit 1)
        where exists (table registrations)
    ), queued as (
        insert into payhook.review_causes (subject, cause, happened_at)
        select subject, 'attention', '-infinity' from (
            table payments
            union all
            select order_ref from registrations x where payhook.is_awaited(x.provider, x.account, x.order_ref)
        ) late
    )
    select exists (table payments) or exists (table registrations) into has_found;
    return has_found;
end $$;
comment on function payhook.watch is 'Internal: has the payments and registrations that may be late reviewed from now on.';
