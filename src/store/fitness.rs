//! Whether a database is fit to take webhooks.

use anyhow::Result;
use sqlx::query_scalar;

use super::Database;

impl Database {
    /// Settings of the server under which a 200 would mean less than it should.
    pub async fn weaknesses(&self) -> Result<Vec<String>> {
        let found = query_scalar(
            "select 'the database is read-only, so every webhook would get a 503'
             where current_setting('transaction_read_only')::boolean
             union all select 'fsync is off in PostgreSQL, so a power cut can lose acknowledged events'
             where not current_setting('fsync')::boolean",
        );
        self.run(async |tx| found.fetch_all(tx).await).await
    }
}
