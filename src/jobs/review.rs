//! Keeps the orders' stored verdicts up to date, and adds a row to the feed when only `cleared` has changed.

use std::time::Duration;

use super::repeat::Pace;
use crate::store::{Database, queries::reviews};

const REVIEW_EVERY: Duration = Duration::from_millis(500);

pub async fn review_forever(database: Database) {
    let mut pace = Pace::new("review", REVIEW_EVERY);
    loop {
        let round = async {
            reviews::queue_unreviewed(&database).await?;
            reviews::review_queued(&database).await
        };
        pace.after(round.await).await;
    }
}
