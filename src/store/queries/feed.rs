//! The feed of changes. Rows come as PostgreSQL's own JSON.

use anyhow::Result;
use serde::de::DeserializeOwned;
use sqlx::query_scalar;

use crate::store::Database;

pub async fn changes<T: DeserializeOwned>(database: &Database, after: &str, limit: i32) -> Result<Vec<T>> {
    let read = query_scalar("select to_json(c)::text from payhook.changes_after($1, $2) c").bind(after).bind(limit);
    database.read_json(read).await
}

pub async fn end(database: &Database) -> Result<i64> {
    let end = query_scalar("select coalesce(max(position), 0) from payhook.stored_changes");
    database.run(async |tx| end.fetch_one(tx).await).await
}
