//! Transactions with a deadline, on a few kept connections.
//!
//! Statements run inside transactions and are not prepared by name, so nothing depends on a session
//! and a pooler in transaction mode needs no setting.
//!
//! The connections are kept here because sqlx's pool pings each one that it takes back, with no deadline:
//! a connection that has fallen silent would hold its place for ever. Here it is simply dropped.

use std::{
    borrow::Cow,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use anyhow::{Context, Result};
use futures_util::TryStreamExt;
use serde::de::DeserializeOwned;
use sqlx::{AssertSqlSafe, Executor, PgConnection, Postgres, postgres::PgArguments, query::QueryScalar};
use tokio::{
    sync::{Semaphore, mpsc},
    time::{Instant, sleep, timeout},
};

use super::Address;

const CONNECTIONS: usize = 4;
/// A short life brings connections over to a new primary after a failover.
const CONNECTION_LIFE: Duration = Duration::from_secs(30);
const WAIT_FOR_CONNECTION: Duration = Duration::from_secs(5);
const WAIT_FOR_ROW: Duration = Duration::from_secs(2);
const BEGIN_TIMEOUT: Duration = Duration::from_secs(2);
const USUAL_DEADLINE: Duration = Duration::from_secs(60);
/// PostgreSQL's own limit ends a statement first, with a better message.
const DEADLINE_GRACE: Duration = Duration::from_secs(1);

/// The locks rely on each statement seeing the latest commits. Of `synchronous_commit`, `off` waits for no disk and
/// `local` for no standby; the other values are the operator's to choose. The deadline stands in for PostgreSQL 17's
/// `transaction_timeout`.
macro_rules! begin {
    ($($setting:literal),+) => {
        concat!(
            "begin isolation level read committed; set local jit = off; set local client_min_messages = warning",
            $("; set local ", $setting),+,
            "; select case when current_setting('synchronous_commit') in ('off', 'local')
                then set_config('synchronous_commit', 'on', true) end,
            case when current_setting('transaction_timeout', true) <> '0'
                then set_config('transaction_timeout', '0', true) end"
        )
    };
}

const BEGIN: &str = begin!("lock_timeout = '10s'", "idle_in_transaction_session_timeout = '10s'");
/// For whatever holds payments' locks. If its replica freezes, PostgreSQL frees them after 2 s.
pub(super) const BEGIN_FOR_WRITER: &str = begin!(
    "enable_seqscan = off",
    "lock_timeout = '1s'",
    "idle_in_transaction_session_timeout = '2s'",
    "statement_timeout = '10s'"
);

/// Why work was refused. It is worth another try soon.
#[derive(Debug, thiserror::Error)]
pub enum Busy {
    #[error("every connection to PostgreSQL was busy for 5 s")]
    NoConnection,
    #[error("{}", Self::CATCHING_UP)]
    CatchingUp,
    #[error("another session has the payment {0:?} locked: try again once its transaction has ended")]
    Locked(String),
}

impl Busy {
    pub const CATCHING_UP: &str = "payhook is going through many orders, as after a change of settings. Until it is done, look an order up by its ref.";
}

#[derive(Clone)]
pub struct Database {
    pub(super) address: Arc<Address>,
    /// Each with the time when it was opened.
    idle: Arc<Mutex<Vec<(PgConnection, Instant)>>>,
    places: Arc<Semaphore>,
    deadline: Duration,
}

impl Database {
    /// Does not connect yet.
    pub fn new(address: Address) -> Self {
        let places = Arc::new(Semaphore::new(CONNECTIONS));
        Self { address: address.into(), idle: Arc::default(), places, deadline: USUAL_DEADLINE }
    }

    /// The same database on connections of its own, so that its work and the others' never wait for each other.
    pub fn with_own_connections(&self, connections: usize) -> Self {
        Self { idle: Arc::default(), places: Arc::new(Semaphore::new(connections)), ..self.clone() }
    }

    /// The same connections, with another limit on each transaction.
    pub fn with_deadline(&self, deadline: Duration) -> Self {
        Self { deadline, ..self.clone() }
    }

    /// Does `work` in a transaction, and commits it.
    pub(super) async fn run<T>(&self, work: impl AsyncFnOnce(&mut PgConnection) -> sqlx::Result<T>) -> Result<T> {
        self.transact(BEGIN, "commit", async |tx| Ok(work(tx).await?)).await
    }

    /// For a query whose rows are each one JSON text.
    pub(super) async fn read_json<T: DeserializeOwned>(
        &self,
        query: QueryScalar<'_, Postgres, String, PgArguments>,
    ) -> Result<Vec<T>> {
        let rows = self.run(async |tx| query.fetch_all(tx).await).await?;
        Ok(rows.iter().map(|row| serde_json::from_str(row)).collect::<Result<_, _>>()?)
    }

    /// The same for any number of rows, which it sends as they come. One statement reads them all, so a row that changes
    /// meanwhile is neither missed nor sent twice.
    pub(super) async fn send_json<T: DeserializeOwned>(
        &self,
        query: QueryScalar<'_, Postgres, String, PgArguments>,
        to: &mpsc::Sender<T>,
    ) -> Result<()> {
        // It leaves the other cores to webhooks. PostgreSQL sends its last row long before a slow download has taken it.
        let begin = format!(
            "{BEGIN}; set local max_parallel_workers_per_gather = 0; set local idle_in_transaction_session_timeout = '5min'"
        );
        let send = async |tx: &mut PgConnection| {
            let mut rows = query.fetch(tx);
            while let Some(row) = rows.try_next().await? {
                // An error drops the connection, which ends the statement.
                to.send(serde_json::from_str(&row)?).await.ok().context("the download was abandoned")?;
            }
            Ok(())
        };
        self.transact(&begin, "commit", send).await
    }

    /// For a statement that no transaction may hold. It gets a connection of its own.
    pub(super) async fn run_alone(&self, statement: &'static str) -> Result<()> {
        let mut connection = self.address.connect(|options| options).await?;
        timeout(self.deadline, connection.execute(statement)).await.with_context(|| self.late())??;
        Ok(())
    }

    /// For work that locks payments. A dry run is rolled back. A refresh holds a payment's row for a moment, so if `work`
    /// finds one locked, it is tried again for 2 s. Between the tries it holds no lock.
    pub(super) async fn write<T>(
        &self,
        dry_run: bool,
        work: impl AsyncFnOnce(&mut PgConnection) -> Result<T> + Clone,
    ) -> Result<T> {
        let (end, give_up) = (if dry_run { "rollback" } else { "commit" }, Instant::now() + WAIT_FOR_ROW);
        loop {
            match self.transact(BEGIN_FOR_WRITER, end, work.clone()).await {
                Err(error) if matches!(error.downcast_ref(), Some(Busy::Locked(_))) && Instant::now() < give_up => {}
                outcome => return outcome,
            }
            sleep(WAIT_FOR_ROW / 20).await;
        }
    }

    /// A connection goes back only after a clean end. If this fails or is dropped, so is the connection.
    async fn transact<T>(
        &self,
        begin: &str,
        end: &'static str,
        work: impl AsyncFnOnce(&mut PgConnection) -> Result<T>,
    ) -> Result<T> {
        let place = timeout(WAIT_FOR_CONNECTION, self.places.acquire()).await;
        let _place = place.or(Err(Busy::NoConnection))??;
        let (mut connection, opened) =
            self.begin(&format!("{begin}; set local statement_timeout = {}", self.deadline.as_millis())).await?;
        let whole = async {
            let result = work(&mut connection).await?;
            connection.execute(end).await?;
            anyhow::Ok(result)
        };
        let result = timeout(self.deadline + DEADLINE_GRACE, whole).await.with_context(|| self.late())??;
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).push((connection, opened));
        Ok(result)
    }

    fn late(&self) -> String {
        format!("PostgreSQL did not answer in {}", humantime::format_duration(self.deadline))
    }

    /// An idle connection may have died unnoticed. If it fails, a fresh one is tried.
    async fn begin(&self, statement: &str) -> Result<(PgConnection, Instant)> {
        let kept = {
            let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
            idle.retain(|(_, opened)| opened.elapsed() < CONNECTION_LIFE);
            idle.pop()
        };
        if let Some((mut connection, opened)) = kept
            && let Ok(Ok(_)) = timeout(BEGIN_TIMEOUT, connection.execute(AssertSqlSafe(statement))).await
        {
            return Ok((connection, opened));
        }
        let mut connection = self.address.connect(|options| options).await?;
        let begun = timeout(BEGIN_TIMEOUT, connection.execute(AssertSqlSafe(statement))).await;
        begun.context("PostgreSQL did not answer in 2 s")??;
        Ok((connection, Instant::now()))
    }
}

/// PostgreSQL's code for an error. It is empty if the error is not PostgreSQL's.
pub fn sql_state(error: &anyhow::Error) -> Cow<'_, str> {
    error.downcast_ref().and_then(sqlx::Error::as_database_error).and_then(|error| error.code()).unwrap_or_default()
}

/// Why one of payhook's functions refused, if it did: it knows no such order, or the order's state does not allow it.
pub fn refusal(error: &anyhow::Error) -> Option<&str> {
    let refusal = error.downcast_ref().and_then(sqlx::Error::as_database_error)?;
    matches!(&*refusal.code()?, "P0002" | "55000" | "22023").then(|| refusal.message())
}

/// Whether PostgreSQL refused for lack of a right.
pub fn is_denied(error: &anyhow::Error) -> bool {
    sql_state(error) == "42501"
}
