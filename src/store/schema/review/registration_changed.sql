-- It only adds a row, so a merchant's open transaction holds up nothing.
create or replace function payhook.registration_changed() returns trigger
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
declare
    x constant payhook.expected_orders := case when tg_op = 'DELETE' then old else new end;
    -- In a shop, a repeat may displace what was registered through another account.
    is_repeat constant boolean :=
        tg_op = 'UPDATE' and (old.amount, old.currency) is not distinct from (new.amount, new.currency);
begin
    insert into payhook.review_queue (order_ref, provider, account, cause)
    values (x.order_ref, x.provider, x.account, case
        when is_repeat and not exists (
            select from payhook.shop_peers s where (s.provider, s.account) = (x.provider, x.account)
        ) then 'harmless'
        else 'untold'
    end);
    return null;
end $$;

do $$ begin
    if not exists (
        select from pg_trigger where tgrelid = 'payhook.expected_orders'::regclass and tgname = 'review'
    ) then
        create trigger review after insert or update or delete on payhook.expected_orders
        for each row execute function payhook.registration_changed();
    end if;
end $$;

comment on function payhook.registration_changed is 'Internal: has an order reviewed when its registration changes.';
revoke execute on function payhook.registration_changed from public;
