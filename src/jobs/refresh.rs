//! Keeps the stored orders and problems up to date, and does what an upgrade has left for later.

use std::time::Duration;

use anyhow::Result;

use super::repeat::Schedule;
use crate::store::{Database, queries::orders::refresh::Refresher, write::upgrade};

const REFRESH_EVERY: Duration = Duration::from_millis(500);

pub async fn refresh_forever(database: Database) {
    // On a connection of its own, so that no slow query makes the feed wait.
    let (database, mut schedule) = (database.with_own_connections(1), Schedule::new("refresh", REFRESH_EVERY));
    let (mut refresher, mut is_refolding) = (Refresher::new(&database), true);
    loop {
        match refresher.round().await {
            Ok(round) if is_refolding && !round.has_more => {
                let refolded = upgrade::refold_more(&database).await;
                is_refolding = !matches!(refolded, Ok(false));
                schedule.go_on(matches!(refolded, Ok(true)), round.failure.or(refolded.err())).await;
            }
            Ok(round) => schedule.go_on(round.has_more, round.failure).await,
            Err(error) => schedule.after(Err(error)).await,
        }
    }
}

/// Does all that a change of settings or an upgrade has left. `report` is called after each step.
pub async fn finish(database: &Database, report: impl Fn()) -> Result<()> {
    let mut refresher = Refresher::new(database);
    while refresher.some_more().await? || upgrade::refold_more(database).await? || refresher.some_more().await? {
        report();
    }
    Ok(())
}
