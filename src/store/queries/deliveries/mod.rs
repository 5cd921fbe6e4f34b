//! Forwarding's queue. Its rules are in `store/schema/forwarding`.

pub mod backlog;

use std::time::Duration;

use anyhow::Result;
use sqlx::{query, query_as};
use tokio::time::Instant;

use crate::store::{Database, sql_state};

pub struct Failure {
    pub error: String,
    pub retry_after: Option<Duration>,
}

impl Failure {
    /// For how long the whole destination is paused. `settle_deliveries` tells that to every replica.
    pub fn pause(&self) -> Option<Duration> {
        (self.error == "HTTP 429").then(|| self.retry_after.unwrap_or_default().max(Duration::from_secs(1)))
    }
}

/// What a sender has to tell the queue. Changes are named by their positions in the feed.
#[derive(Default)]
pub struct Report {
    pub delivered: Vec<i64>,
    pub failed: Vec<(i64, Failure)>,
    /// The destination works again, so the changes that failed need not wait.
    pub recovered: bool,
}

/// How many changes a sender can take.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wanted {
    pub changes: usize,
    /// How many of them may have failed before.
    pub retries: usize,
    /// The newest untried change comes first.
    pub probe: bool,
}

/// A change's position, and the body to post. There is none for a change that is no longer in the feed.
pub type Claimed = (i64, Option<String>);

/// Starts each new destination with the changes made since a moment, or else at the feed's present end.
pub async fn register(database: &Database, names: Vec<&str>, since: Option<Instant>) -> Result<()> {
    if names.is_empty() {
        return Ok(());
    }
    // Known names are left out first, because a conflict would wait for whoever is changing that row.
    let insert = query(
        "insert into payhook.destinations (destination, queued_through)
         select name, payhook.cursor_at(coalesce(now() - $2 * interval '1 second', 'infinity'))::bigint from unnest($1) name
         where not exists (select from payhook.destinations where destination = name)
         order by name on conflict do nothing",
    );
    database
        .run(async |tx| insert.bind(names).bind(since.map(|since| since.elapsed().as_secs_f64())).execute(tx).await)
        .await
        .map(drop)
}

/// Whether a turn failed because the destination's row has been deleted.
pub fn is_unregistered(error: &anyhow::Error) -> bool {
    sql_state(error) == "P0002"
}

/// Settles what `report` says, then leases changes that are due.
pub async fn take_turn(
    database: &Database,
    name: &str,
    report: &Report,
    wanted: Wanted,
    lease: Duration,
) -> Result<Vec<Claimed>> {
    let (mut failed, mut errors, mut waits_s) = (Vec::new(), Vec::new(), Vec::new());
    for (position, failure) in &report.failed {
        failed.push(*position);
        errors.push(failure.error.as_str());
        waits_s.push(failure.retry_after.map(|wait| wait.as_secs_f64()));
    }
    let catch_up = query(
        "insert into payhook.delivery_requests (destination, kind)
         select destination, 'catch_up' from payhook.destinations where destination = $1",
    );
    let turn = query_as(
        "select feed_position, message from payhook.delivery_messages(
             payhook.delivery_turn($1, $2, $3, $4, $5, $6, $7, $8, $9 * interval '1 second'))",
    );
    let turn = turn.bind(name).bind(&report.delivered).bind(failed).bind(errors).bind(waits_s);
    let turn = turn.bind(i32::try_from(wanted.changes)?);
    let turn = turn.bind(i32::try_from(wanted.retries)?).bind(wanted.probe).bind(lease.as_secs_f64());
    database
        .run(async |tx| {
            if report.recovered {
                catch_up.bind(name).execute(&mut *tx).await?;
            }
            turn.fetch_all(tx).await
        })
        .await
}

/// For each destination: how many changes wait, and for how many seconds the oldest has.
pub async fn backlog(database: &Database) -> Result<Vec<(String, i64, f64)>> {
    let backlog = query_as(
        "select destination, count(changed_at), coalesce(extract(epoch from now() - min(waiting_since)), 0)::float8
         from payhook.destinations left join payhook.deliveries using (destination) group by destination",
    );
    database.run(async |tx| backlog.fetch_all(tx).await).await
}
