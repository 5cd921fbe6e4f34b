//! What the first release has written since the upgrade (see `schema/released`).

use anyhow::Result;
use sqlx::{query, query_as};

use crate::store::Database;

#[derive(sqlx::FromRow)]
pub struct Repair {
    pub id: i64,
    pub provider: String,
    pub account: String,
    pub payment_id: Option<String>,
    pub event_id: Option<i64>,
}

pub async fn page(database: &Database, after: i64) -> Result<Vec<Repair>> {
    let page = query_as("select * from payhook.repair_queue where id > $1 order by id limit 200").bind(after);
    database.run(async |tx| page.fetch_all(tx).await).await
}

pub async fn finish(database: &Database, repairs: &[Repair]) -> Result<()> {
    let ids: Vec<_> = repairs.iter().map(|repair| repair.id).collect();
    database
        .run(async |tx| query("delete from payhook.repair_queue where id = any ($1)").bind(ids).execute(tx).await)
        .await
        .map(drop)
}
