//! One of the writer's connections: commits a batch, and gets over failures.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use anyhow::{Context, Result};
use sqlx::{Connection, PgConnection, Row, raw_sql};
use tokio::{
    sync::watch,
    time::{error::Elapsed, timeout},
};

use super::{
    BEGIN_WRITE, Database, Stored, Unavailable, intake, ledgers,
    writer::{DEADLINE, Job},
};
use crate::{providers::Genuine, telemetry::metrics, text};

/// What the lanes have found out about the database.
#[derive(Default)]
pub struct Health {
    pub can_commit: AtomicBool,
    pub last_error: watch::Sender<Option<String>>,
}

pub struct Lane {
    database: Database,
    health: Arc<Health>,
    link: Option<Link>,
    streak: intake::Streak,
}

struct Link {
    connection: PgConnection,
    /// No pooler is in between, so statements can be prepared, and need no transaction around them.
    has_session: bool,
}

impl Lane {
    pub fn new(database: &Database, health: &Arc<Health>) -> Self {
        Self { database: database.clone(), health: health.clone(), link: None, streak: intake::Streak::default() }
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
            && let Some(results) = intake::try_store(&mut link.connection, messages, &mut self.streak).await?
        {
            return Ok(results);
        }
        let mut tx = link.connection.begin_with(BEGIN_WRITE).await?;
        let results = intake::store_in(&mut tx, messages).await?;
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
        let mut connection = database.connect(|options| options.application_name(&name)).await?;
        let started_as = raw_sql("select reset_val from pg_settings where name = 'application_name'");
        if database.declared_pooled || started_as.fetch_one(&mut connection).await?.try_get::<&str, _>(0)? != name {
            return Ok(Self { connection, has_session: false });
        }
        connection.close().await?;
        let mut connection = database.connect(|options| options.statement_cache_capacity(16)).await?;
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
