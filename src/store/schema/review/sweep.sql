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

-- Returns how many. One that someone holds is left for the next turn.
create or replace function payhook.watch_payments(most integer) returns integer
language plpgsql as $$
declare
    watched integer;
begin
    with marked as (
        update payhook.stored_payments p set is_watched = true where p.ctid = any (array(
            select free.ctid from (select * from payhook.payments_to_watch() limit most) due, lateral (
                select p.ctid from payhook.stored_payments p
                where (p.payment_id, p.provider, p.account) = (due.payment_id, due.provider, due.account)
                for no key update skip locked
            ) free))
        returning payhook.subject(p.order_ref, p.payment_id, null) as subject
    )
    insert into payhook.review_causes (subject, cause, happened_at) select subject, 'attention', '-infinity' from marked;
    get diagnostics watched = row_count;
    return watched;
end $$;
comment on function payhook.watch_payments is 'Internal: has the payments that may be stuck reviewed from now on.';
