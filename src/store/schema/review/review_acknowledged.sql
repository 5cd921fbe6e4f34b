-- An item whose rows are all hidden is marked, which takes it out of the indexes that needs_attention reads. Whatever
-- could bring a row back queues the item's ref, and this then takes the mark off.
create or replace function payhook.review_acknowledged(refs text[]) returns text[]
language plpgsql as $$
declare
    item record;
    is_hidden boolean;
    is_held boolean;
    held_refs text[] := '{}';
begin
    for item in
        select i.provider, i.account, i.payment_id, i.event_id, array_agg(i.ref) as refs, array_agg(i.id) as ids
        from payhook.acknowledged_items i where i.ref = any ($1) group by 1, 2, 3, 4
    loop
        select coalesce(bool_and(n.is_due and item.refs <@ array[n.order_ref, n.payment_id, n.event_id::text]
            and payhook.is_hidden(n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id, n.evidence)
        ), false) into is_hidden from (
            select * from payhook.item_problems n where n.event_id = item.event_id
            union all
            select * from payhook.item_problems n
            where (n.payment_id, n.provider, n.account) = (item.payment_id, item.provider, item.account)
                and n.event_id is null and item.event_id is null
        ) n;

        if item.event_id is null then
            with due as (
                select from payhook.stored_payments p
                where (p.payment_id, p.provider, p.account) = (item.payment_id, item.provider, item.account)
                    and p.is_acknowledged <> is_hidden
            ), marked as (
                update payhook.stored_payments p set is_acknowledged = is_hidden
                where (p.payment_id, p.provider, p.account) = (
                    select p.payment_id, p.provider, p.account from due, payhook.stored_payments p
                    where (p.payment_id, p.provider, p.account) = (item.payment_id, item.provider, item.account)
                    for no key update of p skip locked)
                returning true
            )
            select exists (select from due) and not exists (select from marked) into is_held;
        else
            with due as (
                select from payhook.stored_events e where e.id = item.event_id and e.is_acknowledged <> is_hidden
            ), marked as (
                update payhook.stored_events e set is_acknowledged = is_hidden
                where e.id = (
                    select e.id from due, payhook.stored_events e where e.id = item.event_id
                    for no key update of e skip locked)
                returning true
            )
            select exists (select from due) and not exists (select from marked) into is_held;
        end if;

        if is_held then
            held_refs := held_refs || item.refs;
        elsif not is_hidden then
            delete from payhook.acknowledged_items i where i.id = any (item.ids);
        end if;
    end loop;
    return held_refs;
end $$;

comment on function payhook.review_acknowledged is
    'Internal: marks or unmarks the acknowledged items of some refs. Returns the refs that must be tried again.';
revoke execute on function payhook.review_acknowledged from public;
