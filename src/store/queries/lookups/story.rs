//! Everything about one order.

use anyhow::Result;
use sqlx::query_as;

use crate::store::{Database, queries::orders::Target};

/// The document that `payhook order --json` prints.
pub async fn story(database: &Database, target: &Target) -> Result<serde_json::Value> {
    let story = target.bind(query_as("select payhook.order_story($1, $2, $3)::text"));
    let (story,): (String,) = database.run(async |tx| story.fetch_one(tx).await).await?;
    Ok(serde_json::from_str(&story)?)
}
