//! Look-ups for people and for monitoring.

use anyhow::Result;
use sqlx::{Postgres, postgres::PgArguments, query::QueryAs, query_as};

use crate::store::Database;

/// An order ref or payment id, and optionally where to look for it.
pub struct Target {
    pub reference: String,
    pub provider: Option<String>,
    pub account: Option<String>,
}

impl Target {
    /// As `$1`, `$2` and `$3`.
    pub(in crate::store) fn bind<'q, T>(
        &'q self,
        query: QueryAs<'q, Postgres, T, PgArguments>,
    ) -> QueryAs<'q, Postgres, T, PgArguments> {
        query.bind(&self.reference).bind(&self.provider).bind(&self.account)
    }
}

/// The rows of `needs_attention`, counted by provider and reason.
pub async fn problem_counts(database: &Database) -> Result<Vec<(String, String, i64)>> {
    let counts = query_as("select * from payhook.count_problems()");
    database.run(async |tx| counts.fetch_all(tx).await).await
}
