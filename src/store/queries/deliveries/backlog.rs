//! What each destination has not taken yet.

use anyhow::Result;
use sqlx::{Executor, FromRow, PgConnection, query_as, query_scalar};

use crate::store::{Database, Time};

/// A longer backlog is not counted, so that it cannot slow the page that reports it.
pub const MAX_COUNTED: i64 = 10_000;
/// Either of the other joins could read every change that was ever made.
const JOIN_BY_INDEX: &str = "set local enable_hashjoin = off; set local enable_mergejoin = off";

#[derive(FromRow)]
pub struct Backlog {
    pub destination: String,
    /// Whether it has had any change to take.
    pub is_used: bool,
    /// The latest among the changes that still wait.
    pub last_error: Option<String>,
    pub failed_at: Option<Time>,
    /// Set while it has asked to be left alone.
    pub paused_until: Option<Time>,
    /// At most one more than `MAX_COUNTED`.
    #[sqlx(skip)]
    pub changes: i64,
    /// Those that have failed come first, and then the oldest.
    #[sqlx(skip)]
    pub first: Vec<Delivery>,
}

#[derive(FromRow)]
pub struct Delivery {
    pub destination: String,
    pub provider: String,
    pub account: String,
    pub payment_id: String,
    pub order_ref: Option<String>,
    pub version: i32,
    pub changed_at: Time,
    pub attempts: i32,
    pub next_attempt_at: Option<Time>,
    pub last_error: Option<String>,
    #[sqlx(default)]
    total: i64,
}

/// Each destination, with up to `most` of its waiting changes.
pub async fn backlogs(database: &Database, most: i64) -> Result<Vec<Backlog>> {
    let read = async |tx: &mut PgConnection| {
        tx.execute(JOIN_BY_INDEX).await?;
        let mut backlogs: Vec<Backlog> = query_as(include_str!("destinations.sql")).fetch_all(&mut *tx).await?;
        for backlog in &mut backlogs {
            let first = query_as(
                "select *, count(*) over () as total from (select * from payhook.deliveries where destination = $1 limit $2) d
                 order by last_error is null, changed_at, version limit $3",
            );
            backlog.first =
                first.bind(&backlog.destination).bind(MAX_COUNTED + 1).bind(most).fetch_all(&mut *tx).await?;
            backlog.changes = backlog.first.first().map_or(0, |row| row.total);
        }
        Ok(backlogs)
    };
    database.run(read).await
}

/// Whether over `MAX_COUNTED` changes wait in all. The rest of the transaction joins by index.
pub(in crate::store) async fn is_long(tx: &mut PgConnection) -> sqlx::Result<bool> {
    tx.execute(JOIN_BY_INDEX).await?;
    query_scalar("select exists (select from payhook.deliveries offset $1)").bind(MAX_COUNTED).fetch_one(tx).await
}
