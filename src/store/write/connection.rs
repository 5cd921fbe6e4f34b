//! One of the writer's connections: commits a batch, and gets over failures.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use anyhow::{Context, Result};
use tokio::{
    sync::{OwnedSemaphorePermit, oneshot, watch},
    time::{Instant, error::Elapsed, timeout},
};

use super::{
    commit::{Pending, Stage},
    session::Session,
};
use crate::{store::Database, telemetry::metrics, text};

/// The gateway waits 3 s for an answer.
pub const DEADLINE: Duration = Duration::from_millis(2500);
/// A distant database takes longer to connect to than a webhook can wait.
const OPEN_TIMEOUT: Duration = Duration::from_secs(20);

/// Why a message is not known to be stored. It may be; sending it again is harmless.
#[derive(Clone, Copy, Debug)]
pub struct Unavailable(pub &'static str);

pub struct Job {
    pub pending: Pending,
    /// The message is handed back, so that it can be tried again by itself. Dropping this says that the database failed.
    pub reply: oneshot::Sender<Pending>,
    pub _room: OwnedSemaphorePermit,
}

impl Job {
    pub fn is_awaited(&self) -> bool {
        !self.reply.is_closed()
    }
}

/// Jobs whose try has committed. They are told when this is dropped.
#[derive(Default)]
pub struct Answers(pub Vec<Job>);

impl Drop for Answers {
    fn drop(&mut self) {
        // Nobody is listening if the deadline has passed.
        self.0.drain(..).for_each(|job| drop(job.reply.send(job.pending)));
    }
}

/// Whether the database takes commits, as the connections last found it.
#[derive(Default)]
pub struct Health {
    pub can_commit: AtomicBool,
    pub last_error: watch::Sender<Option<String>>,
    /// Until when a probe need not look for room on the disk. Any failure ends that.
    has_room_until: watch::Sender<Option<Instant>>,
}

pub struct WriterConnection {
    database: Database,
    health: Arc<Health>,
    session: Option<Session>,
    pub number: usize,
    pub used_at: Instant,
}

impl WriterConnection {
    pub fn new(number: usize, database: &Database, health: &Arc<Health>) -> Self {
        Self { database: database.clone(), health: health.clone(), session: None, number, used_at: Instant::now() }
    }

    /// Returns the jobs that have committed. After any failure it answers them all itself, and returns none.
    /// An empty batch only probes the database, to keep `can_commit` up to date.
    pub async fn write(&mut self, batch: Vec<Job>) -> Answers {
        self.used_at = Instant::now();
        if !batch.is_empty() {
            match self.write_together(batch).await {
                Ok(answers) if self.health.can_commit.load(Relaxed) => return answers,
                Ok(answers) => drop(answers),
                Err((error, batch)) => self.write_singly(&error, batch).await,
            }
        }
        // After a failure this also connects anew, while the other connection takes the batches.
        self.probe().await;
        Answers::default()
    }

    /// After a batch has failed, so that only the message at fault is refused.
    async fn write_singly(&mut self, error: &anyhow::Error, batch: Vec<Job>) {
        if !blames_a_message(error) {
            self.health.can_commit.store(false, Relaxed);
        } else if batch.len() > 1 && self.probe().await {
            for job in batch.into_iter().filter(Job::is_awaited) {
                drop(self.write_together(vec![job]).await);
            }
        }
    }

    async fn probe(&mut self) -> bool {
        let can_commit = self.commit_with_retry(&mut []).await.is_ok();
        self.health.can_commit.store(can_commit, Relaxed);
        can_commit
    }

    /// A failure hands the jobs back unanswered.
    async fn write_together(&mut self, mut batch: Vec<Job>) -> Result<Answers, (anyhow::Error, Vec<Job>)> {
        if let Err(error) = self.commit_with_retry(&mut batch).await {
            return Err((error, batch));
        }
        let stored = batch.iter().filter(|job| matches!(job.pending.stage, Stage::Done(_))).count();
        metrics::batch_size().record_many(stored as f64, usize::from(stored > 0));
        Ok(Answers(batch))
    }

    /// An idle session may have died unnoticed. If it fails, a fresh one is tried once.
    async fn commit_with_retry(&mut self, batch: &mut [Job]) -> Result<()> {
        loop {
            let was_kept = self.session.is_some();
            let result = self.commit(batch).await;
            let Err(error) = &result else { return result };
            metrics::database_error("write", error);
            self.health.last_error.send_replace(Some(text::causes(error)));
            self.health.has_room_until.send_replace(None);
            // The session is dropped: its state is unknown, and after a failover it leads to the wrong server.
            if batch.is_empty() || !blames_a_message(error) {
                self.session = None;
            }
            if !was_kept || blames_a_message(error) || error.is::<Elapsed>() {
                return result;
            }
        }
    }

    async fn commit(&mut self, batch: &mut [Job]) -> Result<()> {
        let session = match &mut self.session {
            Some(session) => session,
            none => none
                .insert(timeout(OPEN_TIMEOUT, Session::open(&self.database)).await.context("not connected in 20 s")??),
        };
        let late = "no answer in 2.5 s: PostgreSQL is stalled, cut off, or waiting for its synchronous standby";
        let mut pending = Vec::from_iter(batch.iter_mut().map(|job| &mut job.pending));
        timeout(DEADLINE, session.commit(&mut pending)).await.context(late)??;
        if batch.is_empty() && self.health.has_room_until.borrow().is_none_or(|until| until < Instant::now()) {
            let holds_for = timeout(DEADLINE, session.check_room()).await.context(late)??;
            self.health.has_room_until.send_replace(Some(Instant::now() + holds_for));
        }
        Ok(())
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
        _ => error.is::<serde_json::Error>(),
    }
}
