//! Whether a database is fit to take webhooks.

use std::time::Duration;

use anyhow::{Context, Result};
use sqlx::{query_scalar, raw_sql};

use tokio::time::error::Elapsed;

use super::Database;

impl Database {
    /// Fails, with the cause and the remedy, unless a webhook could be stored now. It needs an up-to-date schema.
    pub async fn check_writable(&self) -> Result<()> {
        let probe = raw_sql("select payhook.store_batch('{}', '{}', '{}', '{}', '{}', '{}', false)");
        let database = self.with_deadline(Duration::from_secs(3));
        let probed = database.write(false, async |tx| Ok(probe.execute(tx).await?)).await;
        probed
            .map(drop)
            .map_err(|error| match error.is::<Elapsed>() {
                true => error.context("a commit does not finish: is the synchronous standby gone?"),
                false => error,
            })
            .context("every webhook would get a 503")
    }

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
