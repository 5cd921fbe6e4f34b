//! One of the writer's connections: commits a batch, and gets over failures.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use anyhow::{Context, Result};
use sqlx::{Connection, PgConnection, Row, raw_sql};
use tokio::{
    sync::{OwnedSemaphorePermit, oneshot, watch},
    time::{error::Elapsed, timeout},
};

use super::{Stored, commit, ledgers};
use crate::{
    providers::Genuine,
    store::{Database, database::begin_write},
    telemetry::metrics,
    text,
};

/// The gateway waits 3 s for an answer.
pub const DEADLINE: Duration = Duration::from_millis(2500);

/// Why a message is not known to be stored. It may be; sending it again is harmless.
#[derive(Clone, Copy, Debug)]
pub struct Unavailable(pub &'static str);

pub struct Job {
    pub message: Genuine,
    pub reply: oneshot::Sender<Result<Stored, Unavailable>>,
    pub _room: OwnedSemaphorePermit,
}

impl Job {
    pub fn is_awaited(&self) -> bool {
        !self.reply.is_closed()
    }

    pub fn answer(self, outcome: Result<Stored, Unavailable>) {
        // Nobody is listening if the deadline has passed.
        let _ = self.reply.send(outcome);
    }
}

/// What the connections have found out about the database.
#[derive(Default)]
pub struct Health {
    pub can_commit: AtomicBool,
    pub last_error: watch::Sender<Option<String>>,
}

pub struct WriterConnection {
    database: Database,
    health: Arc<Health>,
    link: Option<Link>,
    run: commit::NewPaymentRun,
}

struct Link {
    connection: PgConnection,
    /// No pooler is in between, so statements can be prepared, and need no transaction around them.
    has_session: bool,
}

impl WriterConnection {
    pub fn new(database: &Database, health: &Arc<Health>) -> Self {
        Self { database: database.clone(), health: health.clone(), link: None, run: commit::NewPaymentRun::default() }
    }

    /// Answers every job. An empty batch is a probe, which keeps `can_commit` true to the facts.
    pub async fn write(&mut self, batch: Vec<Job>) {
        let messages: Vec<_> = batch.iter().map(|job| &job.message).collect();
        match self.commit_with_retry(&messages).await {
            Ok(results) => {
                metrics::batch(batch.len());
                batch.into_iter().zip(results).for_each(|(job, stored)| job.answer(Ok(stored)));
            }
            // One by one, so that only the message at fault is refused.
            Err(error) if batch.len() > 1 && blames_a_message(&error) => {
                for job in batch.into_iter().filter(Job::is_awaited) {
                    Box::pin(self.write(vec![job])).await;
                }
            }
            Err(error) => {
                if batch.is_empty() || !blames_a_message(&error) {
                    self.health.can_commit.store(false, Relaxed);
                }
                batch.into_iter().for_each(|job| job.answer(Err(Unavailable("the database failed"))));
            }
        }
    }

    /// A kept connection may have died unnoticed, so its failure earns one try on a fresh one.
    async fn commit_with_retry(&mut self, messages: &[&Genuine]) -> Result<Vec<Stored>> {
        loop {
            let kept = self.link.is_some();
            let outcome = timeout(DEADLINE, self.commit(messages)).await.context("no answer in 2.5 s").flatten();
            let Err(error) = &outcome else { return outcome };
            metrics::database_error("write", error);
            self.health.last_error.send_replace(Some(text::causes(error)));
            // Its state is unknown, and after a failover it leads to the wrong server.
            self.link = None;
            if !kept || blames_a_message(error) || error.is::<Elapsed>() {
                return outcome;
            }
        }
    }

    async fn commit(&mut self, messages: &[&Genuine]) -> Result<Vec<Stored>> {
        let link = match &mut self.link {
            Some(link) => link,
            empty => empty.insert(Link::open(&self.database).await?),
        };
        let proving = !self.health.can_commit.load(Relaxed);
        if link.has_session
            && !proving
            && !messages.is_empty()
            && let Some(results) = commit::try_store(&mut link.connection, messages, &mut self.run).await?
        {
            return Ok(results);
        }
        let mut tx = link.connection.begin_with(begin_write(DEADLINE)).await?;
        let results = commit::store_in(&mut tx, messages).await?;
        // Only a commit that wrote something shows that commits work again.
        if proving && !results.contains(&Stored::New) {
            raw_sql("select setval('payhook.probe', 1)").execute(&mut *tx).await?;
        }
        tx.commit().await?;
        self.health.can_commit.fetch_or(proving, Relaxed);
        Ok(results)
    }
}

impl Link {
    /// A server process that was started under this connection's made-up name belongs to it alone.
    /// A pooler starts its own, and renames them afterwards.
    async fn open(database: &Database) -> Result<Self> {
        let name = format!("payhook {:.8}", text::random_hex()?);
        let mut connection = database.address.connect(|options| options.application_name(&name)).await?;
        let started_as = raw_sql("select reset_val from pg_settings where name = 'application_name'");
        if database.address.declared_pooled
            || started_as.fetch_one(&mut connection).await?.try_get::<&str, _>(0)? != name
        {
            return Ok(Self { connection, has_session: false });
        }
        connection.close().await?;
        let mut connection = database.address.connect(|options| options.statement_cache_capacity(16)).await?;
        raw_sql("set default_transaction_isolation = 'read committed'; set lock_timeout = '1s'")
            .execute(&mut connection)
            .await?;
        Ok(Self { connection, has_session: true })
    }
}

/// Whether the error could come from one message or one payment's row, and not from the server's state.
fn blames_a_message(error: &anyhow::Error) -> bool {
    // Connection, transaction state, login, missing schema or right, resources, shutdown, system.
    const SERVER_CLASSES: [&str; 10] = ["08", "25", "28", "3D", "3F", "42", "53", "57", "58", "XX"];
    match error.downcast_ref() {
        Some(sqlx::Error::Database(error)) => {
            !error.code().is_some_and(|code| SERVER_CLASSES.iter().any(|class| code.starts_with(class)))
        }
        _ => error.is::<ledgers::Damaged>(),
    }
}
