//! The feed of changes.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use sqlx::query_scalar;
use utoipa::ToSchema;

use super::orders::Decimal;
use crate::store::{Database, Time};

/// A row of the feed. The fields from `order_state` on are its order's, at the time of reading.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Change {
    pub cursor: String,
    provider: String,
    account: String,
    payment_id: String,
    order_ref: Option<String>,
    direction: Option<String>,
    from_state: Option<String>,
    to_state: String,
    amount: Option<Decimal>,
    currency: Option<String>,
    refunded_amount: Option<Decimal>,
    /// Counts a payment's changes from 1.
    version: i32,
    changed_at: Time,
    order_state: Option<String>,
    /// The flag to ship on. Null for a payment with no order ref.
    cleared: Option<bool>,
    order_key: Option<String>,
    shop: Option<String>,
    expected_amount: Option<Decimal>,
    expected_currency: Option<String>,
    paid_amount: Option<Decimal>,
    kept_amount: Option<Decimal>,
    kept_currency: Option<String>,
    missing_amount: Option<Decimal>,
    owed_amount: Option<Decimal>,
    doubts: Option<Vec<String>>,
}

pub async fn changes(database: &Database, after: &str, limit: i32) -> Result<Vec<Change>> {
    let read = query_scalar("select to_json(c)::text from payhook.changes_after($1, $2) c").bind(after).bind(limit);
    database.read_json(read).await
}

pub async fn end(database: &Database) -> Result<i64> {
    let end = query_scalar("select coalesce(max(position), 0) from payhook.stored_changes");
    database.run(async |tx| end.fetch_one(tx).await).await
}
