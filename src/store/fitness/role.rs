//! Whether the role that payhook connects as can migrate the schema and store webhooks.

use anyhow::Result;
use sqlx::query_scalar;

use crate::store::{Database, sql_state};

/// Why it cannot, with its remedy. `must_migrate` says that migrations are pending.
pub async fn why_unfit(database: &Database, must_migrate: bool) -> Result<Option<String>> {
    let found = query_scalar(include_str!("role.sql")).bind(must_migrate);
    database.run(async |tx| found.fetch_one(tx).await).await
}

/// Whether PostgreSQL refused for lack of a right.
pub fn is_denied(error: &anyhow::Error) -> bool {
    sql_state(error) == "42501"
}
