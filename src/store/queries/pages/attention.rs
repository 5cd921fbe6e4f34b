//! `needs_attention`, a reason at a time.

use anyhow::Result;
use serde::Deserialize;
use sqlx::{FromRow, query_as, query_scalar};

use crate::store::{Database, queries::lookups::Time};

/// A row of `needs_attention`.
#[derive(Deserialize, FromRow)]
pub struct Problem {
    pub provider: String,
    pub account: String,
    pub reason: String,
    pub order_ref: Option<String>,
    pub payment_id: Option<String>,
    pub event_id: Option<i64>,
    pub detail: String,
    pub since: Time,
}

#[derive(FromRow)]
pub struct Listed {
    #[sqlx(flatten)]
    pub problem: Problem,
    /// How many rows have its reason.
    pub total: i64,
}

/// Up to `most` rows of each reason, after its `skip` oldest, and the database's time before it read them.
pub async fn oldest(database: &Database, reason: Option<&str>, skip: i64, most: i64) -> Result<(Vec<Listed>, Time)> {
    let rows = query_as(include_str!("attention.sql")).bind(reason).bind(skip).bind(most);
    let now = query_scalar("select now()");
    database.run(async |tx| Ok((rows.fetch_all(&mut *tx).await?, now.fetch_one(tx).await?))).await
}
