//! Removing bodies: by age, or for one order. Readings and digests stay, and with them state and deduplication.

use std::time::Duration;

use anyhow::Result;
use sqlx::{query, query_as, query_scalar};

use super::orders::Target;
use crate::store::Database;

#[derive(Default)]
pub struct Pruned {
    pub bodies: u64,
    /// Old enough, but still listed in `needs_attention`.
    pub kept: u64,
    pub rejections: u64,
}

/// Works in batches of 1,000, each committed, and reports after each.
pub async fn prune(database: &Database, age: Duration, report: impl Fn(&Pruned)) -> Result<Pruned> {
    let mut pruned = Pruned::default();
    // Times of receipt come from payhook's clock, so the cut-off does too.
    let cutoff =
        std::time::SystemTime::now().checked_sub(age).unwrap_or(std::time::UNIX_EPOCH).max(std::time::UNIX_EPOCH);
    let cutoff = humantime::format_rfc3339_micros(cutoff).to_string();
    let mut place = ("-infinity".to_owned(), 0_i64);
    loop {
        let page = query_as(include_str!("sql/prune_events.sql")).bind(&cutoff).bind(&place.0).bind(place.1);
        let page: Option<(String, i64, i64, i64)> = database.run(async |tx| page.fetch_optional(tx).await).await?;
        let Some((received_at, id, seen, removed)) = page else { break };
        place = (received_at, id);
        pruned.bodies += removed.unsigned_abs();
        pruned.kept += seen.abs_diff(removed);
        report(&pruned);
    }
    loop {
        let delete = query(
            "delete from payhook.rejections
             where id = any (array(select id from payhook.rejections where received_at < $1::timestamptz limit 1000))",
        );
        let removed = database.run(async |tx| delete.bind(&cutoff).execute(tx).await).await?.rows_affected();
        if removed == 0 {
            return Ok(pruned);
        }
        pruned.rejections += removed;
    }
}

/// The provider, account and id of each payment that the target means.
pub async fn payments_named(database: &Database, target: &Target) -> Result<Vec<(String, String, String)>> {
    let found = target.bind(query_as("select provider, account, payment_id from payhook.payments_named($1, $2, $3)"));
    database.run(async |tx| found.fetch_all(tx).await).await
}

/// Says how many events the target has, and how many of them still had a body.
pub async fn erase_bodies(database: &Database, target: &Target) -> Result<(i64, i64)> {
    database.run(async |tx| target.bind(query_as(include_str!("sql/erase_events.sql"))).fetch_one(tx).await).await
}

pub async fn erase_rejections(database: &Database, ids: &[i64]) -> Result<u64> {
    let delete = query("delete from payhook.rejections where id = any ($1)").bind(ids);
    Ok(database.run(async |tx| delete.execute(tx).await).await?.rows_affected())
}

/// Near enough for a progress bar.
pub async fn estimate_events(database: &Database) -> Result<u64> {
    let estimate = query_scalar("select coalesce(max(id), 0) from payhook.stored_events");
    let estimate: i64 = database.run(async |tx| estimate.fetch_one(tx).await).await?;
    Ok(estimate.unsigned_abs())
}
