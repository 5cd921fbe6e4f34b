create or replace view payhook.accounts as
select a.provider, a.account, a.shop, heard.last_webhook_at, a.expect_all_orders, a.quiet_after, heard.first_started_at
from payhook.stored_accounts a left join payhook.account_activity heard using (provider, account);

comment on view payhook.accounts is 'One row per account that payhook has been started with.';
comment on column payhook.accounts.shop is 'The accounts of one shop share their order refs. NULL if it has none.';
comment on column payhook.accounts.last_webhook_at is
    'When its last genuine webhook came. NULL if never; it may lag by a minute.';
comment on column payhook.accounts.expect_all_orders is
    'Whether a paid order that is not registered is listed as unexpected.';
comment on column payhook.accounts.quiet_after is
    'How long it may hear nothing before it is listed as silent. NULL for no limit.';
comment on column payhook.accounts.first_started_at is 'When a replica first served it.';
select payhook.offer('reader', 'select on payhook.accounts');

create or replace function payhook.are_in_one_shop(provider text, account text, other_provider text, other_account text)
returns boolean
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp as $$
begin
    return exists (
        select from payhook.stored_accounts a join payhook.stored_accounts other using (shop)
        where (a.provider, a.account, other.provider, other.account) = ($1, $2, $3, $4));
end $$;
comment on function payhook.are_in_one_shop is 'Internal: whether two accounts have the same shop. A view calls it.';

-- PostgreSQL inlines this one, so comparing an account with itself costs no call.
create or replace function payhook.share_orders(provider text, account text, other_provider text, other_account text)
returns boolean
language sql stable parallel safe as $$
    select case when ($1, $2) = ($3, $4) then true else payhook.are_in_one_shop($1, $2, $3, $4) end
$$;
comment on function payhook.share_orders is 'Internal: whether a ref means the same order to two accounts. A view calls it.';
