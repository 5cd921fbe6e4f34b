create or replace function payhook.reading_changed() returns trigger
language plpgsql as $$
begin
    insert into payhook.review_queue (order_ref, provider, account, cause)
    select distinct ref, new.provider, new.account, case
        when old.unclear or new.unclear or coalesce(old.unreadable, new.unreadable) is not null then 'untold'
        else 'harmless'
    end
    from unnest(array[old.order_ref, new.order_ref] || array(
        select p.order_ref from payhook.stored_payments p
        where p.payment_id in (old.payment_id, new.payment_id) and (p.provider, p.account) = (new.provider, new.account)
    )) ref
    where ref is not null;
    insert into payhook.review_queue (order_ref, cause)
    select distinct i.ref, 'harmless' from payhook.acknowledged_items i
    where i.ref in (old.payment_id, new.payment_id, old.id::text);
    return null;
end $$;

do $$ begin
    if not exists (select from pg_trigger where tgrelid = 'payhook.stored_events'::regclass and tgname = 'review') then
        create trigger review after update of order_ref, payment_id, unreadable, unclear, voided_at
        on payhook.stored_events for each row execute function payhook.reading_changed();
    end if;
end $$;

comment on function payhook.reading_changed is
    'Internal: has an order reviewed when replay or void changes one of its events.';
revoke execute on function payhook.reading_changed from public;
