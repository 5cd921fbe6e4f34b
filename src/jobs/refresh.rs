//! Keeps the stored orders and problems up to date, and does what an upgrade has left for later.

use std::time::Duration;

use anyhow::Result;

use super::repeat::Schedule;
use crate::store::{
    Database,
    queries::orders::refresh::{self, Scope},
    write::upgrade,
};

const REFRESH_EVERY: Duration = Duration::from_millis(500);
/// Autovacuum comes by only once a minute, which is too seldom after so many.
const VACUUM_AFTER_MARKS: usize = 10_000;

pub async fn refresh_forever(database: Database) {
    // On a connection of its own, so that no slow query makes the feed wait.
    let (database, mut schedule) = (database.apart(1), Schedule::new("refresh", REFRESH_EVERY));
    let (mut marks, mut stale, mut is_refolding) = (0, 0, true);
    loop {
        let mut round = match refresh::round(&database, Scope::All).await {
            Ok(round) => round,
            Err(error) => {
                schedule.after(Err(error)).await;
                continue;
            }
        };
        (marks, stale) = (marks + round.marks_done, stale + round.stale_done);
        let chores = async {
            if marks >= VACUUM_AFTER_MARKS {
                marks = 0;
                refresh::vacuum_marks(&database).await?;
            }
            if !round.has_more && std::mem::take(&mut stale) > 0 {
                refresh::recount_stale_orders(&database).await?;
            }
            if !round.has_more && is_refolding {
                is_refolding = upgrade::refold_more(&database).await?;
                round.has_more = is_refolding;
            }
            anyhow::Ok(())
        };
        let failure = chores.await.err();
        schedule.go_on(round.has_more, round.failure.or(failure)).await;
    }
}

/// Does some of what a change of settings or an upgrade has left. Says whether more may be waiting.
pub async fn some_more(database: &Database) -> Result<bool> {
    Ok(refresh::some_more(database).await?
        || upgrade::refold_more(database).await?
        || refresh::some_more(database).await?)
}
