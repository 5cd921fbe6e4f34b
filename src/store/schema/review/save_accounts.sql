-- The settings are a JSON list of rows. Without `overwrite`, an account that is known keeps its own.
-- Returns whether it asked for a review of every order.
create or replace function payhook.save_accounts(settings jsonb, overwrite boolean) returns boolean
language plpgsql as $$
declare
    wanted payhook.stored_accounts;
    saved payhook.stored_accounts;
    asked boolean := false;
begin
    for wanted in
        select * from jsonb_populate_recordset(null::payhook.stored_accounts, settings) order by provider, account
    loop
        select * into saved from payhook.stored_accounts a
        where (a.provider, a.account) = (wanted.provider, wanted.account);
        continue when found and (not overwrite or saved is not distinct from wanted);
        insert into payhook.stored_accounts select wanted.* on conflict on constraint accounts_key
        do update set shop = wanted.shop, expect_all_orders = wanted.expect_all_orders,
            quiet_after = wanted.quiet_after;
        insert into payhook.review_queue (provider, account, cause)
        select wanted.provider, wanted.account,
            case when wanted.shop is distinct from saved.shop then 'regrouped' else 'untold' end
        where (wanted.shop, wanted.expect_all_orders)
            is distinct from (saved.shop, coalesce(saved.expect_all_orders, false));
        asked := asked or found;
    end loop;
    return asked;
end $$;

comment on function payhook.save_accounts is
    'Internal: stores the accounts'' settings, and has every order reviewed if a change may bear on it.';
revoke execute on function payhook.save_accounts from public;
