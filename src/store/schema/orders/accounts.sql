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
