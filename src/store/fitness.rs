//! Whether a database is fit to take webhooks.

use std::time::Duration;

use anyhow::{Context, Result};
use sqlx::{PgConnection, Row, query_scalar, raw_sql};
use tokio::time::error::Elapsed;

use super::Database;

/// A commit alone proves nothing about room, because the WAL's files are used again. So this has a query spill some
/// 140 kB to a temporary file, which takes no right and leaves nothing behind. It says whether that file was logged.
const SPILL: &str = "select set_config('work_mem', '64kB', true), set_config('temp_tablespaces', '', true);
    select count(*) > 0 and pg_size_bytes(current_setting('log_temp_files')) between 0 and 1e6
    from generate_series(1, 10000) where pg_size_bytes(current_setting('temp_file_limit')) not between 0 and 1e6";

/// Fails if the database's disk is full. Otherwise says when it is worth asking again.
pub(super) async fn check_room(connection: &mut PgConnection) -> Result<Duration> {
    let rows =
        raw_sql(SPILL).fetch_all(connection).await.context("PostgreSQL cannot write a file: is its disk full?")?;
    let is_logged = rows.last().map(|row| row.try_get(0)).transpose()? == Some(true);
    Ok(Duration::from_secs(if is_logged { 60 } else { 5 }))
}

impl Database {
    /// Why this role cannot store webhooks or, if it must, migrate the schema. The remedy comes with it.
    pub async fn why_role_is_unfit(&self, must_migrate: bool) -> Result<Option<String>> {
        let found = query_scalar(include_str!("fitness.sql")).bind(must_migrate);
        self.run(async |tx| found.fetch_one(tx).await).await
    }

    /// Fails, with the cause and the remedy, unless a webhook could be stored now. It needs an up-to-date schema.
    pub async fn check_writable(&self) -> Result<()> {
        let probe = "select payhook.store_batch(null, null, null, null, '{}', '{}', null, null, false, false)";
        let database = self.with_deadline(Duration::from_secs(3));
        let probed = database.write(false, async |tx| Ok(raw_sql(probe).execute(tx).await?)).await;
        probed
            .map_err(|error| match error.is::<Elapsed>() {
                true => error.context("a commit does not finish: is the synchronous standby gone?"),
                false => error,
            })
            .context("every webhook would get a 503")?;
        database.write(true, async |tx| check_room(tx).await).await.map(drop)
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
