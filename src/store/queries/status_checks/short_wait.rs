//! A row that someone else holds may cost its own update, but must not make a sweep wait.

use anyhow::Result;
use sqlx::{Executor, Postgres, postgres::PgArguments, query::Query};

use crate::store::Database;

pub(super) async fn execute(database: &Database, statement: Query<'_, Postgres, PgArguments>) -> Result<()> {
    database
        .run(async |tx| {
            tx.execute("set local lock_timeout = '500ms'").await?;
            statement.execute(tx).await.map(drop)
        })
        .await
}
