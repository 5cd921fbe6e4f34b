//! Removing bodies by age. Readings and digests stay, and with them state and deduplication.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::Result;
use sqlx::{query, query_as, query_scalar};

use crate::store::Database;

#[derive(Default)]
pub struct Pruned {
    pub bodies: u64,
    /// Old enough, but still listed in `needs_attention`.
    pub kept: u64,
    pub rejections: u64,
}

/// Times of receipt come from payhook's clock, so the cut-off does too.
pub fn cutoff(age: Duration) -> SystemTime {
    SystemTime::now().checked_sub(age).unwrap_or(UNIX_EPOCH).max(UNIX_EPOCH)
}

/// Works in batches of 1,000, each committed, and reports after each. A row that someone holds is left for next time.
pub async fn prune(database: &Database, cutoff: SystemTime, dry_run: bool, report: impl Fn(&Pruned)) -> Result<Pruned> {
    let (mut pruned, cutoff) = (Pruned::default(), humantime::format_rfc3339_micros(cutoff).to_string());
    let mut place = ("-infinity".to_owned(), 0_i64);
    loop {
        let page = query_as(include_str!("events.sql")).bind(&cutoff).bind(&place.0).bind(place.1).bind(dry_run);
        let page: Option<(String, i64, i64, i64)> = database.run(async |tx| page.fetch_optional(tx).await).await?;
        let Some((received_at, id, seen, removed)) = page else { break };
        place = (received_at, id);
        pruned.bodies += removed.unsigned_abs();
        pruned.kept += seen.abs_diff(removed);
        report(&pruned);
    }
    if dry_run {
        let count = query_scalar("select count(*) from payhook.rejections where received_at < $1::timestamptz");
        let rejections: i64 = database.run(async |tx| count.bind(&cutoff).fetch_one(tx).await).await?;
        return Ok(Pruned { rejections: rejections.unsigned_abs(), ..pruned });
    }
    loop {
        let delete = query(
            "delete from payhook.rejections
             where id = any (array(
                 select id from payhook.rejections where received_at < $1::timestamptz limit 1000 for update skip locked))",
        );
        let removed = database.run(async |tx| delete.bind(&cutoff).execute(tx).await).await?.rows_affected();
        if removed == 0 {
            return Ok(pruned);
        }
        pruned.rejections += removed;
    }
}

/// Near enough for a progress bar.
pub async fn estimate_events(database: &Database) -> Result<u64> {
    let estimate = query_scalar("select coalesce(max(id), 0) from payhook.stored_events");
    let estimate: i64 = database.run(async |tx| estimate.fetch_one(tx).await).await?;
    Ok(estimate.unsigned_abs())
}
