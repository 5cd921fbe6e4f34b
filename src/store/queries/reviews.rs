//! Reviews the orders that have changed: stores each one's verdict, and tells the feed where `cleared` has moved.
//! The rules are in `schema/review`.

use std::time::Duration;

use anyhow::{Result, bail};
use sqlx::{query_as, query_scalar, raw_sql};
use tokio::time::sleep;

use crate::store::Database;

const PAGE_ROWS: i64 = 1000;
const LEAST_PAGE_ROWS: i64 = 50;
const TURN_DEADLINE: Duration = Duration::from_secs(15);
/// After an upgrade or a change of settings, every payment is looked at once.
const SEARCH_DEADLINE: Duration = Duration::from_secs(3600);
const SEARCH_TRIES: usize = 100;

/// Goes through the queue once, and says whether it is worth going again at once.
pub async fn review_queued(database: &Database) -> Result<bool> {
    let turns = database.with_deadline(TURN_DEADLINE);
    let (mut after, mut page_rows) = (0, PAGE_ROWS);
    let (mut reviewed_any, mut left_any, mut first_failure) = (false, false, None);
    loop {
        let select = "select id from payhook.review_queue where id > $1 order by id limit $2";
        let ids = claim(&turns, select, after, page_rows).await?;
        let Some(last) = ids.last().copied() else { break };
        let review = query_as("select * from payhook.review_orders($1)").bind(&ids);
        let (reviewed, failure): (i64, Option<String>) = turns.run(async |tx| review.fetch_one(tx).await).await?;
        (after, first_failure) = (last, first_failure.or(failure));
        reviewed_any |= reviewed > 0;
        left_any |= reviewed < ids.len() as i64;
        if (ids.len() as i64) < page_rows {
            break;
        }
        if reviewed > 0 {
            // A turn prepares its whole page, and that work is lost for the rows that it has no time for.
            page_rows = (reviewed * 2).clamp(LEAST_PAGE_ROWS, PAGE_ROWS);
        }
    }
    match first_failure {
        Some(failure) if !reviewed_any => bail!("an order cannot be reviewed: {failure}"),
        _ => Ok(reviewed_any && left_any),
    }
}

/// Queues the orders that have become overdue and, after an upgrade or a change of settings, all that are not plain.
/// False if that has to wait.
pub async fn queue_unreviewed(database: &Database) -> Result<bool> {
    let turns = database.with_deadline(TURN_DEADLINE);
    let select = "select id from payhook.review_queue where order_ref is null and id > $1 limit $2";
    let ids = claim(&turns, select, 0, PAGE_ROWS).await?;
    let database = if ids.is_empty() { turns } else { database.with_deadline(SEARCH_DEADLINE) };
    let search = query_scalar("select payhook.queue_unreviewed($1)").bind(ids);
    database.run(async |tx| search.fetch_one(tx).await).await
}

/// Until this is done, `needs_attention` may lack what an upgrade or a new setting brings.
/// If it gives up, a replica does it.
pub async fn queue_unreviewed_patiently(database: &Database) -> Result<()> {
    for _ in 0..SEARCH_TRIES {
        if queue_unreviewed(database).await? {
            break;
        }
        sleep(Duration::from_millis(50)).await;
    }
    Ok(())
}

/// For a command, which may run with no replica beside it.
pub async fn catch_up(database: &Database) -> Result<()> {
    queue_unreviewed_patiently(database).await?;
    // Under traffic there is always more, and a replica is there to do it.
    for _ in 0..SEARCH_TRIES {
        if !review_queued(database).await? {
            break;
        }
    }
    Ok(())
}

/// Reads ids, and then waits for the feed's lock: the writers that could not see those rows have committed by then.
async fn claim(database: &Database, select: &'static str, after: i64, most: i64) -> Result<Vec<i64>> {
    database
        .run(async |tx| {
            let ids: Vec<i64> = query_scalar(select).bind(after).bind(most).fetch_all(&mut *tx).await?;
            if !ids.is_empty() {
                // In a savepoint, so that the lock is let go in the same round trip.
                raw_sql("savepoint wait; select pg_advisory_xact_lock_shared(1885436264, 1); rollback to wait")
                    .execute(tx)
                    .await?;
            }
            Ok(ids)
        })
        .await
}
