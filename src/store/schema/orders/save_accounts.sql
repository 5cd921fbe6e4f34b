-- The settings are a JSON list of rows. A column that it leaves out stays as it is, as when the last release starts.
-- Without `overwrite`, an account that is known keeps all of its own. Returns whether it wrote any.
create or replace function payhook.save_accounts(settings jsonb, overwrite boolean) returns boolean
language plpgsql as $$
declare
    given jsonb;
    wanted payhook.stored_accounts;
    saved payhook.stored_accounts;
    has_written boolean := false;
begin
    for given in select a from jsonb_array_elements(settings) a order by a ->> 'provider', a ->> 'account' loop
        select * into saved from payhook.settings_of(given ->> 'provider', given ->> 'account');
        wanted := jsonb_populate_record(saved, given);
        continue when found and (not overwrite or saved is not distinct from wanted);
        insert into payhook.stored_accounts select wanted.* on conflict on constraint accounts_key
        do update set (shop, expect_all_orders, quiet_after, amount_tolerance, stuck_after, lists_abandoned) = (wanted.shop,
            wanted.expect_all_orders, wanted.quiet_after, wanted.amount_tolerance, wanted.stuck_after, wanted.lists_abandoned);
        has_written := true;
    end loop;
    return has_written;
end $$;
comment on function payhook.save_accounts is 'Internal: stores the accounts'' settings.';
