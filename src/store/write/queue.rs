//! Group commit. Whatever queued up during one commit goes into the next, so a lone message waits
//! for nothing and a crowd shares a transaction.

use std::{
    future::ready,
    pin::pin,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use futures_util::{StreamExt, future::join_all, stream::FuturesUnordered};
use tokio::{
    sync::{Notify, Semaphore, mpsc, oneshot},
    time::{Instant, sleep, timeout},
};

use super::{
    Stored,
    commit::{Pending, Stage},
    connection::{Answers, DEADLINE, Health, Job, Unavailable, WriterConnection},
};
use crate::{
    providers::{Genuine, Source},
    store::{Database, queries::counts::Counts},
};

const QUEUE_MESSAGES: usize = 4096;
const QUEUE_BYTES: usize = 32 << 20;
const BATCH_MESSAGES: usize = 256;
const BATCH_BYTES: usize = 2 << 20;
/// Transactions in flight. The second is for a crowd, or for when the first is slow.
const CONNECTIONS: usize = 2;
const SECOND_BATCH_MESSAGES: usize = 32;
const SLOW_BATCH: Duration = Duration::from_millis(10);
/// A command or a job can wait for a connection to be made.
const UNHURRIED_DEADLINE: Duration = Duration::from_secs(30);
const RETRY_HELD_AFTER: Duration = Duration::from_millis(100);
const PROBE_AFTER: Duration = Duration::from_secs(1);
/// A firewall may silently drop an idle connection, so the second one is used at least this often.
const USE_SPARE_AFTER: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub struct BatchWriter {
    queue: mpsc::Sender<Job>,
    room: Arc<Semaphore>,
    health: Arc<Health>,
    /// Enough is queued for a second batch.
    crowded: Arc<Notify>,
    /// What it has stored, until that is written down.
    pub counts: Counts,
}

impl BatchWriter {
    /// The future does the writing. It ends once every `BatchWriter` is dropped.
    pub fn new(database: &Database) -> (Self, impl Future<Output = ()> + use<>) {
        let (queue, jobs) = mpsc::channel(QUEUE_MESSAGES);
        let (health, crowded) = (Arc::default(), Arc::new(Notify::new()));
        let connections = (0..CONNECTIONS).map(|number| WriterConnection::new(number, database, &health)).collect();
        (
            Self {
                queue,
                room: Arc::new(Semaphore::new(QUEUE_BYTES)),
                health,
                crowded: crowded.clone(),
                counts: Counts::default(),
            },
            dispatch(jobs, crowded, connections),
        )
    }

    /// Returns once the message's transaction has committed, or at the deadline.
    pub async fn store(&self, message: Genuine) -> Result<Stored, Unavailable> {
        let (deadline, mut late) = match message.source {
            Source::Webhook => (DEADLINE, "not committed within 2.5 s"),
            _ => (UNHURRIED_DEADLINE, "not committed within 30 s"),
        };
        let stored = timeout(deadline, async {
            let mut pending = Pending::new(message);
            loop {
                pending = self.enqueue(pending)?.await.or(Err(Unavailable("the database failed")))?;
                match pending.stage {
                    Stage::Waiting => {}
                    Stage::Held => {
                        late = "another session has its payment's row locked";
                        sleep(RETRY_HELD_AFTER).await;
                    }
                    Stage::Done(stored) => {
                        self.counts.add_message(&pending.message, stored == Stored::New, pending.milestones);
                        return Ok(stored);
                    }
                }
            }
        });
        stored.await.unwrap_or(Err(Unavailable(late)))
    }

    fn enqueue(&self, pending: Pending) -> Result<oneshot::Receiver<Pending>, Unavailable> {
        const FULL: Unavailable = Unavailable("the write queue is full");
        let bytes = pending.message.body.len().try_into().or(Err(FULL))?;
        let _room = self.room.clone().try_acquire_many_owned(bytes).or(Err(FULL))?;
        let (reply, answer) = oneshot::channel();
        self.queue.try_send(Job { pending, reply, _room }).or(Err(FULL))?;
        if self.queue_depth() >= SECOND_BATCH_MESSAGES {
            self.crowded.notify_one();
        }
        Ok(answer)
    }

    pub fn can_commit(&self) -> bool {
        self.health.can_commit.load(Relaxed) && !self.queue.is_closed()
    }

    /// For a command, which has no log to point to.
    pub fn explain(&self, Unavailable(why): Unavailable) -> String {
        self.health.last_error.borrow().as_ref().map_or(why.into(), |error| format!("{why} ({error})"))
    }

    pub fn queue_depth(&self) -> usize {
        QUEUE_MESSAGES - self.queue.capacity()
    }
}

/// Hands what has queued up to the connections, until the queue is closed and empty.
async fn dispatch(mut jobs: mpsc::Receiver<Job>, crowded: Arc<Notify>, mut idle: Vec<WriterConnection>) {
    join_all(idle.iter_mut().map(|connection| connection.write(Vec::new()))).await;
    let (mut busy, mut first, mut answers) = (FuturesUnordered::new(), None, Answers::default());
    // It rings when a batch is slow or, with none in flight, when a probe is due.
    let (mut timer, mut timer_rang) = (pin!(sleep(PROBE_AFTER)), false);
    loop {
        // Every batch has a fixed cost, so a second one starts only if it is worth it or the first is slow.
        let enough = match (busy.is_empty(), timer_rang) {
            (true, true) => 0,
            (false, false) => SECOND_BATCH_MESSAGES,
            _ => 1,
        };
        let waiting = jobs.len() + first.iter().len();
        if waiting >= enough
            && let Some(mut connection) = take_connection(&mut idle, waiting == 0)
        {
            let batch = take_batch(first.take(), &mut jobs);
            busy.push(async move { (connection.write(batch).await, connection) });
            timer_rang = false;
            timer.as_mut().reset(Instant::now() + SLOW_BATCH);
            continue;
        }
        tokio::select! {
            biased;
            Some((committed, connection)) = busy.next() => {
                answers = committed;
                idle.push(connection);
                if busy.is_empty() {
                    timer_rang = false;
                    timer.as_mut().reset(Instant::now() + PROBE_AFTER);
                }
            }
            // By now the next batch is on its way, so PostgreSQL works while these are answered.
            () = ready(()), if !answers.0.is_empty() => answers = Answers::default(),
            // Waking this task for each message is costly, so it listens only when one message would start a batch.
            job = jobs.recv(), if enough == 1 && !idle.is_empty() => match job {
                Some(job) => first = Some(job),
                // A job that is still awaited keeps its `BatchWriter`, and so the queue, open.
                None => return,
            },
            () = crowded.notified(), if !idle.is_empty() => {}
            () = &mut timer, if !timer_rang => timer_rang = true,
        }
    }
}

/// The first connection does most of the work, because a backend that has just worked is faster.
fn take_connection(idle: &mut Vec<WriterConnection>, is_for_a_probe: bool) -> Option<WriterConnection> {
    let (stalest, used_at) = idle.iter().map(|connection| connection.used_at).enumerate().min_by_key(|(_, at)| *at)?;
    let (first, _) = idle.iter().enumerate().min_by_key(|(_, connection)| connection.number)?;
    Some(idle.swap_remove(if is_for_a_probe || used_at.elapsed() > USE_SPARE_AFTER { stalest } else { first }))
}

fn take_batch(first: Option<Job>, jobs: &mut mpsc::Receiver<Job>) -> Vec<Job> {
    // A job that nobody awaits has timed out. Its provider has had a 503, and will retry.
    let mut queued = first.into_iter().chain(std::iter::from_fn(|| jobs.try_recv().ok())).filter(Job::is_awaited);
    let (mut batch, mut bytes) = (Vec::new(), 0);
    while batch.len() < BATCH_MESSAGES
        && bytes < BATCH_BYTES
        && let Some(job) = queued.next()
    {
        bytes += job.pending.message.body.len();
        batch.push(job);
    }
    batch
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_writer_that_has_died_does_not_look_ready() {
        let (writer, writing) = BatchWriter::new(&Database::new(
            crate::store::Address::parse("postgres://127.0.0.1/never-opened").unwrap(),
        ));
        writer.health.can_commit.store(true, Relaxed);
        assert!(writer.can_commit());
        drop(writing);
        assert!(!writer.can_commit());
    }
}
