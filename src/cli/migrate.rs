//! `payhook migrate`

use anyhow::Result;

use super::{ConfigSource, output::progress};
use crate::{
    jobs::refresh,
    providers::Accounts,
    store::{
        Database,
        queries::{
            accounts::{self, IfKnown},
            orders::{self, Rejudged},
        },
    },
    telemetry::logs,
};

pub async fn run(source: ConfigSource) -> Result<()> {
    let config = source.load()?;
    let (database, _logs) = (config.database()?, logs::init()?);
    let applied = safely(&database, &config.accounts).await?;
    accounts::save(&database, &config.accounts, IfKnown::Keep).await?;
    say!("The schema payhook is up to date: {applied} migration(s) applied.");
    let bar = progress("rounds of going through the stored orders", None)?;
    refresh::finish(&database, || bar.inc(1)).await?;
    drop(bar);
    if applied > 0 {
        orders::rejudged(&database).await?.iter().try_for_each(print)?;
    }
    Ok(())
}

/// A renamed account is refused before the migration, which stops the replicas that are serving. The first format stored
/// no accounts, so it is refused afterwards too.
pub async fn safely(database: &Database, accounts: &Accounts) -> Result<usize> {
    let is_pending = database.pending_migrations().await? > 0;
    accounts::refuse_renamed(database, accounts).await?;
    if !is_pending {
        return Ok(0);
    }
    let applied = database.migrate().await?;
    accounts::refuse_renamed(database, accounts).await.map(|()| applied)
}

fn print(group: &Rejudged) -> Result<()> {
    let what = match (group.was_cleared, group.cleared) {
        (true, true) => "stay cleared, though only the gateway's former default tolerance had cleared them",
        (_, true) => "are now cleared. The feed does not say so, lest they be shipped again",
        (_, false) => "are no longer cleared, and the feed says so",
    };
    say!("{} order(s) {what}. All are in payhook.rejudged_orders:", group.total);
    for order in &group.orders {
        say!("  {order}");
    }
    Ok(())
}
