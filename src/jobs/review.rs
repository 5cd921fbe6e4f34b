//! Keeps the cache of verdicts up to date, and adds a row to the feed when only `cleared` has changed.

use std::time::Duration;

use super::repeat::Schedule;
use crate::store::{Database, queries::reviews};

const REVIEW_EVERY: Duration = Duration::from_millis(500);
/// Autovacuum comes by only once a minute, which is too seldom after so many.
const VACUUM_AFTER_SUBJECTS: usize = 10_000;

pub async fn review_forever(database: Database) {
    // On a connection of its own, so that no slow query makes the feed wait.
    let (database, mut schedule) = (database.apart(1), Schedule::new("review", REVIEW_EVERY));
    let mut reviewed = 0;
    loop {
        match reviews::review_round(&database).await {
            Ok(mut round) => {
                reviewed += round.reviewed;
                if reviewed >= VACUUM_AFTER_SUBJECTS && !round.has_more {
                    reviewed = 0;
                    round.failure = round.failure.or(reviews::vacuum_queue(&database).await.err());
                }
                schedule.go_on(round.has_more, round.failure).await
            }
            Err(error) => schedule.after(Err(error)).await,
        }
    }
}
