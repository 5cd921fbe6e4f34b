//! What SQL knows of the configured accounts.

use std::time::Duration;

use anyhow::{Result, bail};
use serde_json::{Value, json};
use sqlx::{FromRow, PgConnection, query_as, query_scalar};

use super::orders::refresh::{Reach, Refresher};
use crate::{
    providers::Accounts,
    store::{Database, Time},
};

/// Parting a shop's orders takes as long as there are orders.
const SAVE_DEADLINE: Duration = Duration::from_secs(3600);

/// What becomes of the settings of an account that is stored already.
#[derive(Clone, Copy, PartialEq)]
pub enum IfKnown {
    Overwrite,
    Keep,
}

/// It writes nothing unless a setting is new, so a replica can start while commits cannot finish.
pub async fn save(database: &Database, accounts: &Accounts, if_known: IfKnown) -> Result<()> {
    let interval = |age: Duration| format!("{} seconds", age.as_secs_f64());
    let settings = Value::from_iter(accounts.iter().map(|account| {
        json!({
            "provider": account.provider.name,
            "account": account.name,
            "shop": account.shop,
            "expect_all_orders": account.expect_all_orders,
            "quiet_after": account.quiet_after.map(interval),
            "amount_tolerance": account.tolerance_percent.as_ref().map(|percent| format!("{percent}e-2")),
            "stuck_after": account.stuck_after.flatten().map(interval),
            "lists_abandoned": (account.stuck_after == Some(None)).then_some(false),
            "has_amounts": account.provider.has_amounts,
            "only_direction": account.provider.only_direction,
        })
    }));
    let mut refresher = Refresher::new(database, Reach::Everything);
    loop {
        let save = query_scalar("select payhook.store_settings($1::jsonb, $2)").bind(settings.to_string());
        let save = save.bind(if_known == IfKnown::Overwrite);
        if database.with_deadline(SAVE_DEADLINE).run(async |tx| save.fetch_one(tx).await).await? {
            return Ok(());
        }
        refresher.some_more().await?;
    }
}

/// Fails if an account that has events is gone from the configuration, and a new one of its provider has come. An
/// event's identity includes its account, so after a rename each retry would count twice. It works on any format.
pub async fn refuse_renamed(database: &Database, accounts: &Accounts) -> Result<()> {
    let renamed = query_as(
        "with configured as (select * from unnest($1::text[], $2::text[]) c (provider, account))
         select new.provider, gone.account, new.account from (
             table configured except select provider, account from payhook.stored_accounts
         ) new, lateral (
             select account from payhook.stored_events e
             where e.provider = new.provider and (e.provider, e.account) not in (table configured) limit 1
         ) gone
         where not exists (select from payhook.stored_events e where (e.provider, e.account) = (new.provider, new.account))
         order by 1, 3 limit 1",
    );
    let renamed = renamed.bind(Vec::from_iter(accounts.iter().map(|account| account.provider.name)));
    let renamed = renamed.bind(Vec::from_iter(accounts.iter().map(|account| &*account.name)));
    let read =
        async |tx: &mut PgConnection| match query_scalar("select to_regclass('payhook.stored_accounts') is not null")
            .fetch_one(&mut *tx)
            .await?
        {
            true => renamed.fetch_optional(tx).await,
            false => Ok(None),
        };
    if let Some::<(String, String, String)>((provider, gone, new)) = database.run(read).await? {
        bail!(
            "{provider}.{gone} has events and is gone from the configuration, and {provider}.{new} is new. If it was \
             renamed, give it its old name back, or each retried webhook would count twice. If the new account really is \
             another, keep both sections for one start"
        );
    }
    Ok(())
}

/// The provider and the name of every account that was ever served, configured today or not.
pub async fn stored(database: &Database) -> Result<Vec<(String, String)>> {
    let all = query_as("select provider, account from payhook.accounts order by 1, 2");
    database.run(async |tx| all.fetch_all(tx).await).await
}

/// Whether one of those has each of the names that is given.
pub async fn is_stored(database: &Database, provider: Option<&str>, account: Option<&str>) -> Result<bool> {
    let is = |own: &str, wanted: Option<&str>| wanted.is_none_or(|wanted| wanted == own);
    Ok(stored(database).await?.iter().any(|one| is(&one.0, provider) && is(&one.1, account)))
}

#[derive(FromRow)]
pub struct AccountActivity {
    pub provider: String,
    pub account: String,
    pub shop: Option<String>,
    pub last_webhook_at: Option<Time>,
    pub called_at: Option<Time>,
    /// Why the last status call failed, if it did.
    pub call_error: Option<String>,
    pub calls_keep_failing: bool,
    /// It is listed as `silent`.
    pub is_silent: bool,
}

pub async fn activity(database: &Database) -> Result<Vec<AccountActivity>> {
    let all = query_as(
        "select provider, account, a.shop, a.last_webhook_at, c.called_at,
             case when c.failures > 0 then c.result end as call_error, coalesce(c.failing, false) as calls_keep_failing,
             (provider, account) in (select provider, account from payhook.needs_attention where reason = 'silent') as is_silent
         from payhook.accounts a left join payhook.status_calls c using (provider, account) order by provider, account",
    );
    database.run(async |tx| all.fetch_all(tx).await).await
}
