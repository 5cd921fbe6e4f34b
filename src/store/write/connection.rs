//! One of the writer's connections: commits a batch, and gets over failures.

use std::{
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, SystemTime},
};

use anyhow::{Context, Result};
use tokio::{
    sync::{OwnedSemaphorePermit, oneshot, watch},
    time::{error::Elapsed, timeout},
};

use super::{Stored, session::Session, snapshot::Damaged};
use crate::{
    providers::{Account, Genuine, Source},
    store::Database,
    telemetry::metrics,
    text,
};

/// The gateway waits 3 s for an answer.
pub const DEADLINE: Duration = Duration::from_millis(2500);
/// A distant database takes longer to connect to than a webhook can wait.
const OPEN_TIMEOUT: Duration = Duration::from_secs(20);

/// Why a message is not known to be stored. It may be; sending it again is harmless.
#[derive(Clone, Copy, Debug)]
pub struct Unavailable(pub &'static str);

pub enum Reply {
    Done(Stored),
    /// Someone holds its payment's row. It is handed back, so that it waits by itself.
    Held(Genuine),
    Failed,
}

pub struct Job {
    pub message: Genuine,
    pub reply: oneshot::Sender<Reply>,
    pub _room: OwnedSemaphorePermit,
}

impl Job {
    pub fn is_awaited(&self) -> bool {
        !self.reply.is_closed()
    }

    fn answer(self, reply: impl FnOnce(Genuine) -> Reply) {
        // Nobody is listening if the deadline has passed.
        let _ = self.reply.send(reply(self.message));
    }
}

/// What the connections have found out.
#[derive(Default)]
pub struct Findings {
    pub can_commit: AtomicBool,
    pub last_error: watch::Sender<Option<String>>,
    /// Each account's latest webhook, until that is written down.
    pub heard_from: Mutex<Vec<(Arc<Account>, SystemTime)>>,
}

pub struct WriterConnection {
    database: Database,
    findings: Arc<Findings>,
    session: Option<Session>,
}

impl WriterConnection {
    pub fn new(database: &Database, findings: &Arc<Findings>) -> Self {
        Self { database: database.clone(), findings: findings.clone(), session: None }
    }

    /// Answers every job. With none it only probes, which keeps `can_commit` true to the facts.
    pub async fn write(&mut self, batch: Vec<Job>) {
        let mut is_in_doubt = batch.is_empty();
        if !is_in_doubt && let Err((error, batch)) = self.write_together(batch).await {
            is_in_doubt = true;
            if !blames_a_message(&error) {
                self.findings.can_commit.store(false, Relaxed);
            }
            // One by one, so that only the message at fault is refused.
            let is_worth_a_try = blames_a_message(&error) && batch.len() > 1 && self.probe().await;
            for job in batch {
                let batch = match is_worth_a_try && job.is_awaited() {
                    true => self.write_together(vec![job]).await.err().map(|(_, batch)| batch).unwrap_or_default(),
                    false => vec![job],
                };
                batch.into_iter().for_each(|job| job.answer(|_| Reply::Failed));
            }
        }
        // After a failure this also connects anew, while the other connection takes the batches.
        if is_in_doubt || !self.findings.can_commit.load(Relaxed) {
            self.probe().await;
        }
    }

    async fn probe(&mut self) -> bool {
        let can_commit = self.commit_with_retry(&[]).await.is_ok();
        self.findings.can_commit.store(can_commit, Relaxed);
        can_commit
    }

    /// A failure hands the jobs back unanswered.
    async fn write_together(&mut self, batch: Vec<Job>) -> Result<(), (anyhow::Error, Vec<Job>)> {
        let messages: Vec<_> = batch.iter().map(|job| &job.message).collect();
        let results = match self.commit_with_retry(&messages).await {
            Ok(results) => results,
            Err(error) => return Err((error, batch)),
        };
        metrics::batch(batch.len());
        self.note_webhooks(&messages);
        for (job, stored) in batch.into_iter().zip(results) {
            job.answer(|message| stored.map_or(Reply::Held(message), Reply::Done));
        }
        Ok(())
    }

    fn note_webhooks(&self, messages: &[&Genuine]) {
        let mut heard_from = self.findings.heard_from.lock().unwrap_or_else(PoisonError::into_inner);
        for message in messages.iter().filter(|message| message.source == Source::Webhook) {
            match heard_from.iter_mut().find(|(account, _)| Arc::ptr_eq(account, &message.account)) {
                Some((_, at)) => *at = message.received_at,
                None => heard_from.push((message.account.clone(), message.received_at)),
            }
        }
    }

    /// A kept session may have died unnoticed, so its failure earns one try on a fresh one.
    async fn commit_with_retry(&mut self, messages: &[&Genuine]) -> Result<Vec<Option<Stored>>> {
        loop {
            let was_kept = self.session.is_some();
            let outcome = self.commit(messages).await;
            let Err(error) = &outcome else { return outcome };
            metrics::database_error("write", error);
            self.findings.last_error.send_replace(Some(text::causes(error)));
            // Its state is unknown, and after a failover it leads to the wrong server.
            if messages.is_empty() || !blames_a_message(error) {
                self.session = None;
            }
            if !was_kept || blames_a_message(error) || error.is::<Elapsed>() {
                return outcome;
            }
        }
    }

    async fn commit(&mut self, messages: &[&Genuine]) -> Result<Vec<Option<Stored>>> {
        let session = match &mut self.session {
            Some(session) => session,
            none => none
                .insert(timeout(OPEN_TIMEOUT, Session::open(&self.database)).await.context("not connected in 20 s")??),
        };
        let late = "no answer in 2.5 s: PostgreSQL is stalled, cut off, or waiting for its synchronous standby";
        timeout(DEADLINE, session.commit(messages)).await.context(late)?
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
        _ => error.is::<Damaged>(),
    }
}
