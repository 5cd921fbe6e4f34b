//! Keeps the stored orders and problems up to date, and does what an upgrade has left for later.

use std::time::Duration;

use anyhow::Result;
use tokio::time::sleep;

use crate::{
    store::{
        Database,
        queries::orders::refresh::{Reach, Refresher, Round},
        write::upgrade,
    },
    telemetry::metrics,
};

const REFRESH_EVERY: Duration = Duration::from_millis(500);

pub async fn refresh_forever(database: Database) {
    // On a connection of its own, so that no slow query makes the feed wait.
    let database = database.with_own_connections(1);
    let (mut refresher, mut is_refolding) = (Refresher::new(&database, Reach::Everything), true);
    loop {
        let mut round =
            refresher.round().await.unwrap_or_else(|error| Round { failure: Some(error), ..Round::default() });
        if is_refolding && !round.has_more {
            let refolded = upgrade::refold_more(&database).await;
            (is_refolding, round.has_more) = (!matches!(refolded, Ok(false)), matches!(refolded, Ok(true)));
            round.failure = round.failure.or(refolded.err());
        }
        metrics::job("refresh", round.failure);
        sleep(if round.has_more { Duration::ZERO } else { REFRESH_EVERY }).await;
    }
}

/// Does all that a change of settings or an upgrade has left. `report` is called after each step.
pub async fn finish(database: &Database, report: impl Fn()) -> Result<()> {
    let mut refresher = Refresher::new(database, Reach::Everything);
    while refresher.some_more().await? || upgrade::refold_more(database).await? || refresher.some_more().await? {
        report();
    }
    Ok(())
}
