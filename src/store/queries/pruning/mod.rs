//! Removing bodies by age. Readings and digests stay, and with them state and deduplication.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::Result;
use sqlx::{query_as, query_scalar};

use super::actions::Actor;
use crate::store::{Database, Time};

#[derive(Default)]
pub struct Pruned {
    pub bodies: i64,
    /// Old enough, but still listed in `needs_attention`.
    pub kept: i64,
    pub rejections: i64,
}

/// Times of receipt come from payhook's clock, so the cut-off does too.
pub fn cutoff(age: Duration) -> Time {
    SystemTime::now().checked_sub(age).unwrap_or(UNIX_EPOCH).max(UNIX_EPOCH).into()
}

/// Works in batches of 1,000, each committed, and reports after each. A row that someone holds is left for next time.
pub async fn prune(actor: &Actor<'_>, cutoff: Time, dry_run: bool, report: impl Fn(&Pruned)) -> Result<Pruned> {
    let (database, mut pruned, mut place) = (&actor.database, Pruned::default(), (Time::from(UNIX_EPOCH), 0_i64));
    loop {
        let page = query_as(include_str!("events.sql")).bind(cutoff).bind(place.0).bind(place.1).bind(dry_run);
        let page: Option<(Time, i64, i64, i64)> = database.run(async |tx| page.fetch_optional(tx).await).await?;
        let Some((received_at, id, seen, removed)) = page else { break };
        (place, pruned.bodies, pruned.kept) =
            ((received_at, id), pruned.bodies + removed, pruned.kept + seen - removed);
        report(&pruned);
    }
    // Their quotas keep them few.
    let rejections = query_scalar(
        "with due as (select id from payhook.rejections where received_at < $1 for update skip locked),
             removed as (delete from payhook.rejections where not $2 and id = any (array(table due)))
         select count(*) from due",
    );
    pruned.rejections = database.run(async |tx| rejections.bind(cutoff).bind(dry_run).fetch_one(tx).await).await?;
    if !dry_run && pruned.bodies + pruned.rejections > 0 {
        let detail = format!("{} bodies and {} rejections from before {cutoff} UTC", pruned.bodies, pruned.rejections);
        actor.record("prune", None, &detail, None).await?;
    }
    Ok(pruned)
}

/// Near enough for a progress bar.
pub async fn estimate_events(database: &Database) -> Result<u64> {
    let estimate = query_scalar("select coalesce(max(id), 0) from payhook.stored_events");
    let estimate: i64 = database.run(async |tx| estimate.fetch_one(tx).await).await?;
    Ok(estimate.unsigned_abs())
}
