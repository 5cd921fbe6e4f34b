//! Forwarding's queue (see `migrations/0003_outbound.sql`).

use std::time::Duration;

use anyhow::Result;
use sqlx::{query, query_as, query_scalar};

use crate::store::Database;

/// A change's position in the feed, and why its delivery failed if it did.
pub type Attempt = (i64, Option<String>);

/// Starts each new destination at the feed's present end.
pub async fn register(database: &Database, names: Vec<&str>) -> Result<()> {
    if names.is_empty() {
        return Ok(());
    }
    let insert = query(
        "insert into payhook.destinations (destination, queued_through)
         select name, (select coalesce(max(position), 0) from payhook.stored_changes) from unnest($1) name
         order by name on conflict do nothing",
    );
    database.run(async |tx| insert.bind(names).execute(tx).await).await.map(drop)
}

/// Settles `attempts`, then leases up to `wanted` due changes. Returns their positions and messages.
pub async fn take_turn(
    database: &Database,
    name: &str,
    attempts: &[Attempt],
    wanted: usize,
    lease: Duration,
) -> Result<Vec<(i64, String)>> {
    let delivered: Vec<_> =
        attempts.iter().filter(|(_, error)| error.is_none()).map(|(position, _)| *position).collect();
    let (failed, errors): (Vec<i64>, Vec<&str>) =
        attempts.iter().filter_map(|(position, error)| Some((*position, error.as_deref()?))).unzip();
    let wanted = i32::try_from(wanted)?;
    database
        .run(async |tx| {
            let turn = query_scalar("select payhook.take_turn($1, $2, $3, $4, $5, $6 * interval '1 second')");
            let turn = turn.bind(name).bind(delivered).bind(failed).bind(errors).bind(wanted);
            let claimed: Vec<i64> = turn.bind(lease.as_secs_f64()).fetch_all(&mut *tx).await?;
            let messages = match claimed.is_empty() {
                true => Vec::new(),
                false => {
                    query_as(include_str!("sql/deliveries_messages.sql")).bind(claimed).fetch_all(&mut *tx).await?
                }
            };
            Ok(messages)
        })
        .await
}

/// For each destination: how many changes wait, and the oldest one's age in seconds.
pub async fn backlog(database: &Database) -> Result<Vec<(String, i64, f64)>> {
    let backlog = query_as(
        "select destination, count(changed_at), coalesce(extract(epoch from now() - min(changed_at)), 0)::float8
         from payhook.destinations left join payhook.deliveries using (destination) group by destination",
    );
    database.run(async |tx| backlog.fetch_all(tx).await).await
}
