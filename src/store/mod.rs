//! PostgreSQL.
//!
//! Statements run inside transactions and are not prepared by name, so nothing depends on a session
//! and a pooler in transaction mode needs no setting. Only the writer's lanes, where they find that
//! they have a session to themselves, make use of it.

pub mod deliveries;
mod fold;
mod intake;
mod keeper;
mod known;
mod lane;
pub mod leases;
mod ledgers;
mod migrate;
pub mod orders;
pub mod rejections;
pub mod replay;
pub mod retention;
mod rows;
pub mod status_checks;
mod writer;

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};
use sqlx::{
    ConnectOptions, Connection, PgConnection, PgPool,
    postgres::{PgConnectOptions, PgPoolOptions},
};
use tokio::time::timeout;

pub use fold::Stored;
pub use keeper::Keeper;
pub use writer::{Unavailable, Writer};

type Transaction<'c> = sqlx::Transaction<'c, sqlx::Postgres>;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const POOL_CONNECTIONS: u32 = 4;

/// The locks rely on each statement seeing the latest commits. Of `synchronous_commit` only `off`
/// is raised: the other values are durable, and some are stronger than `on`.
macro_rules! begin {
    ($($limits:literal),+) => {
        concat!(
            "begin isolation level read committed; ",
            "select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') = 'off'",
            $("; set local ", $limits),+
        )
    };
}

/// For whatever holds payments' locks. If its replica freezes, PostgreSQL frees them after 2 s.
const BEGIN_WRITE: &str = begin!("lock_timeout = '1s'", "idle_in_transaction_session_timeout = '2s'");
const BEGIN: &str = begin!("statement_timeout = '60s'", "idle_in_transaction_session_timeout = '10s'", "jit = off");

#[derive(Clone)]
pub struct Database {
    pool: PgPool,
    /// The URL says not to rely on a session, for a pooler that cannot be told from a server.
    declared_pooled: bool,
}

impl Database {
    pub fn new(url: &str) -> Result<Self> {
        let scheme = url.split_once("://").map(|(scheme, _)| scheme.to_lowercase());
        ensure!(
            matches!(scheme.as_deref(), Some("postgres" | "postgresql")),
            "expected postgres://USER:PASSWORD@HOST/DATABASE"
        );
        let options: PgConnectOptions = url.parse()?;
        let name = options.get_application_name().unwrap_or("payhook").to_owned();
        let options = options.application_name(&name).statement_cache_capacity(0).extra_float_digits(None);
        let pool = PgPoolOptions::new().max_connections(POOL_CONNECTIONS).acquire_timeout(CONNECT_TIMEOUT);
        // A short life brings connections over to a new primary after a failover.
        let pool = pool.max_lifetime(Duration::from_secs(30));
        Ok(Self {
            pool: pool.connect_lazy_with(options.disable_statement_logging()),
            declared_pooled: url.contains("statement-cache-capacity=0"),
        })
    }

    /// A connection outside the pool.
    async fn connect(&self, adjust: impl FnOnce(PgConnectOptions) -> PgConnectOptions) -> Result<PgConnection> {
        let options = adjust(PgConnectOptions::clone(&self.pool.connect_options()));
        let attempt = timeout(CONNECT_TIMEOUT, PgConnection::connect_with(&options)).await;
        attempt.context("no answer in 5 s").and_then(|connected| Ok(connected?)).with_context(|| {
            format!(
                "cannot connect to PostgreSQL at {}:{} (check database.url)",
                options.get_host(),
                options.get_port()
            )
        })
    }

    async fn begin(&self) -> Result<Transaction<'static>> {
        Ok(self.pool.begin_with(BEGIN).await?)
    }

    /// Does `work` in a transaction, and commits it.
    async fn run<T>(&self, work: impl AsyncFnOnce(&mut PgConnection) -> sqlx::Result<T>) -> Result<T> {
        let mut tx = self.begin().await?;
        let result = work(&mut tx).await?;
        tx.commit().await?;
        Ok(result)
    }

    async fn begin_write(&self) -> Result<Transaction<'static>> {
        Ok(self.pool.begin_with(BEGIN_WRITE).await?)
    }
}

/// Ends a transaction that a `--dry-run` must not keep.
async fn finish(tx: Transaction<'_>, dry_run: bool) -> Result<()> {
    Ok(if dry_run { tx.rollback().await } else { tx.commit().await }?)
}

fn unix_micros(time: SystemTime) -> i64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_micros().try_into().unwrap_or(i64::MAX)
}
