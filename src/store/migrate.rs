//! The embedded migrations, and the checks that a database is fit for use.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use sqlx::{
    Connection, PgConnection, SqlStr,
    migrate::{Migration, MigrationType, Migrator},
    query_scalar, raw_sql,
};
use tokio::time::{Instant, sleep, timeout};

use super::Database;

/// In order; the first is version 1. Never edit one that was released.
const MIGRATIONS: &[(&str, &str)] = &[
    ("state", include_str!("../../migrations/0001_state.sql")),
    ("batches", include_str!("../../migrations/0002_batches.sql")),
    ("outbound", include_str!("../../migrations/0003_outbound.sql")),
    ("attention", include_str!("../../migrations/0004_attention.sql")),
    ("comments", include_str!("../../migrations/0005_comments.sql")),
];

/// How long a database that is still starting is waited for.
const PATIENCE: Duration = Duration::from_secs(5);
const MIGRATION_TIMEOUT: Duration = Duration::from_secs(600);

impl Database {
    /// Applies what is missing, all or nothing, and says how many that was. Replicas take turns.
    pub async fn migrate(&self) -> Result<usize> {
        let mut connection = self.connect_patiently().await?;
        let outcome = timeout(MIGRATION_TIMEOUT, apply(&mut connection)).await.context("not done in 10 minutes");
        outcome.flatten().context("cannot migrate the schema payhook")
    }

    /// How many migrations are still to be applied.
    pub async fn pending_migrations(&self) -> Result<usize> {
        let mut connection = self.connect_patiently().await?;
        let count = async {
            let mut tx = connection.begin().await?;
            let count = pending(&mut tx).await?;
            tx.commit().await?;
            Ok(count)
        };
        timeout(PATIENCE, count).await.context("PostgreSQL did not answer in 5 s")?
    }

    pub async fn require_migrated(&self) -> Result<()> {
        ensure!(self.pending_migrations().await? == 0, "the schema payhook is not up to date: run `payhook migrate`");
        Ok(())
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

    async fn connect_patiently(&self) -> Result<PgConnection> {
        let give_up = Instant::now() + PATIENCE;
        loop {
            match self.connect(|options| options).await {
                Err(error) if is_starting(&error) && Instant::now() < give_up => sleep(PATIENCE / 20).await,
                outcome => return outcome,
            }
        }
    }
}

fn is_starting(error: &anyhow::Error) -> bool {
    match error.downcast_ref() {
        Some(sqlx::Error::Io(error)) => error.kind() != std::io::ErrorKind::InvalidData,
        Some(sqlx::Error::Database(error)) => error.code().is_some_and(|code| code == "57P03"),
        _ => false,
    }
}

async fn apply(connection: &mut PgConnection) -> Result<usize> {
    // sqlx's own lock belongs to a session, which a pooler would hand to someone else.
    let begin = "begin isolation level read committed; set local statement_timeout = 0; \
                 select pg_advisory_xact_lock(1885436264, 0)";
    let mut tx = connection.begin_with(begin).await?;
    let count = pending(&mut tx).await?;
    // CREATE SCHEMA IF NOT EXISTS would ask for a right on the database even if the schema is there.
    if query_scalar("select to_regnamespace('payhook') is null").fetch_one(&mut *tx).await? {
        let remedy = "have an administrator run: CREATE SCHEMA payhook AUTHORIZATION <this role>";
        raw_sql("create schema payhook").execute(&mut *tx).await.context(remedy)?;
    }
    let migrations = MIGRATIONS.iter().zip(1..).map(|(&(name, sql), version)| {
        Migration::new(version, name.into(), MigrationType::Simple, SqlStr::from_static(sql), false)
    });
    let mut migrator = Migrator::with_migrations(migrations.collect());
    // Ignoring newer migrations lets this release restart in the middle of an upgrade.
    migrator.set_locking(false).set_ignore_missing(true).dangerous_set_table_name("payhook.migrations");
    migrator.run(&mut *tx).await?;
    tx.commit().await?;
    Ok(count)
}

async fn pending(tx: &mut PgConnection) -> Result<usize> {
    let encoding: String = query_scalar("select current_setting('server_encoding')").fetch_one(&mut *tx).await?;
    ensure!(encoding == "UTF8", "the database's encoding is {encoding}, which cannot hold every id: use one in UTF8");
    if query_scalar("select to_regclass('payhook.migrations') is null").fetch_one(&mut *tx).await? {
        return Ok(MIGRATIONS.len());
    }
    let applied: i64 = query_scalar("select count(*) from payhook.migrations").fetch_one(tx).await?;
    Ok(MIGRATIONS.len().saturating_sub(applied.try_into()?))
}
