//! Group commit. Whatever queued up during one commit goes into the next, so a lone message waits
//! for nothing and a crowd shares a transaction.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use anyhow::{Context, Result};
use futures_util::future::join_all;
use sqlx::{Connection, PgConnection, raw_sql};
use tokio::{
    sync::{Mutex, OwnedSemaphorePermit, Semaphore, mpsc, oneshot},
    time::timeout,
};

use super::{BEGIN_WRITE, Database, Stored, intake};
use crate::{providers::Genuine, telemetry::metrics};

/// The gateway waits 3 s for an answer.
const DEADLINE: Duration = Duration::from_millis(2500);
const QUEUE_MESSAGES: usize = 4096;
const QUEUE_BYTES: usize = 32 << 20;
const BATCH_MESSAGES: usize = 256;
const BATCH_BYTES: usize = 2 << 20;
/// Transactions in flight: one can work while the other waits for the disk.
const LANES: usize = 2;
const PROBE_AFTER: Duration = Duration::from_secs(1);

/// Why a message is not known to be stored. It may be; sending it again is harmless.
#[derive(Clone, Copy, Debug)]
pub struct Unavailable(pub &'static str);

struct Job {
    message: Genuine,
    reply: oneshot::Sender<Result<Stored, Unavailable>>,
    _room: OwnedSemaphorePermit,
}

impl Job {
    fn answer(self, outcome: Result<Stored, Unavailable>) {
        // Nobody is listening if the deadline has passed.
        let _ = self.reply.send(outcome);
    }
}

#[derive(Clone)]
pub struct Writer {
    queue: mpsc::Sender<Job>,
    room: Arc<Semaphore>,
    can_commit: Arc<AtomicBool>,
}

impl Writer {
    /// The future does the writing. It ends once every `Writer` is dropped.
    pub fn new(database: &Database) -> (Self, impl Future<Output = ()> + use<>) {
        let (queue, jobs) = mpsc::channel(QUEUE_MESSAGES);
        let (database, can_commit) = (database.clone(), Arc::new(AtomicBool::new(false)));
        let writer = Self { queue, room: Arc::new(Semaphore::new(QUEUE_BYTES)), can_commit: can_commit.clone() };
        (writer, async move {
            let jobs = Mutex::new(jobs);
            let lane = |_| Lane { database: &database, can_commit: &can_commit, connection: None }.run(&jobs);
            join_all((0..LANES).map(lane)).await;
        })
    }

    /// Returns once the message's transaction has committed, or at the deadline.
    pub async fn store(&self, message: Genuine) -> Result<Stored, Unavailable> {
        const FULL: Unavailable = Unavailable("the write queue is full");
        let bytes = message.body.len().try_into().or(Err(FULL))?;
        let _room = self.room.clone().try_acquire_many_owned(bytes).or(Err(FULL))?;
        let (reply, answer) = oneshot::channel();
        self.queue.try_send(Job { message, reply, _room }).or(Err(FULL))?;
        match timeout(DEADLINE, answer).await {
            Ok(answer) => answer.unwrap_or(Err(Unavailable("the writer has stopped"))),
            Err(_) => Err(Unavailable("not committed within 2.5 s")),
        }
    }

    pub fn can_commit(&self) -> bool {
        self.can_commit.load(Relaxed) && !self.queue.is_closed()
    }

    pub fn queue_depth(&self) -> usize {
        QUEUE_MESSAGES - self.queue.capacity()
    }
}

struct Lane<'a> {
    database: &'a Database,
    can_commit: &'a AtomicBool,
    connection: Option<PgConnection>,
}

impl Lane<'_> {
    async fn run(mut self, jobs: &Mutex<mpsc::Receiver<Job>>) {
        self.write(Vec::new()).await;
        // An empty batch is the probe that keeps `can_commit` true to the facts while nothing arrives.
        while let Some(batch) = next_batch(jobs).await {
            self.write(batch).await;
        }
    }

    async fn write(&mut self, batch: Vec<Job>) {
        let messages: Vec<_> = batch.iter().map(|job| &job.message).collect();
        match self.commit_with_retry(&messages).await {
            Ok(results) => batch.into_iter().zip(results).for_each(|(job, stored)| job.answer(Ok(stored))),
            // One by one, so that only the message at fault is refused.
            Err(error) if batch.len() > 1 && blames_a_message(&error) => {
                for job in batch.into_iter().filter(|job| !job.reply.is_closed()) {
                    Box::pin(self.write(vec![job])).await;
                }
            }
            Err(error) => {
                if batch.is_empty() || !blames_a_message(&error) {
                    self.can_commit.store(false, Relaxed);
                }
                batch.into_iter().for_each(|job| job.answer(Err(Unavailable("the database failed"))));
            }
        }
    }

    /// A kept connection may have died unnoticed, so its failure earns one try on a fresh one.
    async fn commit_with_retry(&mut self, messages: &[&Genuine]) -> Result<Vec<Stored>> {
        loop {
            let kept = self.connection.is_some();
            let outcome = timeout(DEADLINE, self.commit(messages)).await.context("no answer in 2.5 s").flatten();
            let Err(error) = &outcome else { return outcome };
            metrics::database_error("write", error);
            // Its state is unknown, and after a failover it leads to the wrong server.
            self.connection = None;
            if !kept || blames_a_message(error) || error.is::<tokio::time::error::Elapsed>() {
                return outcome;
            }
        }
    }

    async fn commit(&mut self, messages: &[&Genuine]) -> Result<Vec<Stored>> {
        let connection = match &mut self.connection {
            Some(connection) => connection,
            empty => empty.insert(self.database.connect().await?),
        };
        let mut tx = connection.begin_with(BEGIN_WRITE).await?;
        let results = intake::store(&mut tx, messages).await?;
        // Only a commit that wrote something shows that commits work again.
        let proving = !self.can_commit.load(Relaxed);
        if proving && !results.contains(&Stored::New) {
            raw_sql("select setval('payhook.probe', 1)").execute(&mut *tx).await?;
        }
        tx.commit().await?;
        if proving {
            self.can_commit.store(true, Relaxed);
        }
        metrics::batch(messages.len());
        Ok(results)
    }
}

/// `None` once the queue is closed and empty.
async fn next_batch(jobs: &Mutex<mpsc::Receiver<Job>>) -> Option<Vec<Job>> {
    let mut jobs = jobs.lock().await;
    let (mut batch, mut bytes) = (Vec::new(), 0);
    let Ok(first) = timeout(PROBE_AFTER, jobs.recv()).await else { return Some(batch) };
    let mut next = Some(first?);
    while let Some(job) = next {
        // Its sender has had a 503 already, and will come again.
        if !job.reply.is_closed() {
            bytes += job.message.body.len();
            batch.push(job);
        }
        next = (batch.len() < BATCH_MESSAGES && bytes < BATCH_BYTES).then(|| jobs.try_recv().ok()).flatten();
    }
    Some(batch)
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
