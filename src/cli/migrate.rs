//! `payhook migrate`

use anyhow::Result;

use super::{ConfigSource, output::progress};
use crate::{
    store::{
        Database,
        queries::{
            accounts::{self, IfKnown},
            reviews,
        },
    },
    telemetry::logs,
};

const MAX_ORDERS_SHOWN: i64 = 20;

pub async fn run(source: ConfigSource) -> Result<()> {
    let config = source.load()?;
    let (database, _logs) = (config.database()?, logs::init()?);
    let applied = database.migrate().await?;
    accounts::save(&database, &config.accounts, IfKnown::Keep).await?;
    say!("The schema payhook is up to date: {applied} migration(s) applied.");
    if reviews::is_sweeping(&database).await? {
        let bar = progress("rounds of judging the stored orders", None)?;
        while reviews::is_sweeping(&database).await? {
            reviews::catch_up(&database).await?;
            bar.inc(1);
        }
        drop(bar);
        reviews::catch_up(&database).await?;
        print_rejudged(&database).await?;
    }
    Ok(())
}

async fn print_rejudged(database: &Database) -> Result<()> {
    for orders in reviews::rejudged(database, MAX_ORDERS_SHOWN).await?.chunk_by(|one, next| one.cleared == next.cleared)
    {
        let Some(first) = orders.first() else { continue };
        let what = match first.cleared {
            true => "are now cleared. The feed does not say so, lest they be shipped again",
            false => "are no longer cleared, and the feed says so",
        };
        say!("{} order(s) {what}. All are in payhook.rejudged_orders:", first.total);
        for order in orders {
            say!("  {}", order.order_key);
        }
    }
    Ok(())
}
