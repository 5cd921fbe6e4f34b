//! Group commit. Whatever queued up during one commit goes into the next, so a lone message waits
//! for nothing and a crowd shares a transaction.

use std::{
    pin::pin,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use futures_util::{StreamExt, stream::FuturesUnordered};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot},
    time::{Instant, sleep, timeout},
};

use super::{
    Database, Stored,
    lane::{Health, Lane},
};
use crate::providers::Genuine;

/// The gateway waits 3 s for an answer.
pub const DEADLINE: Duration = Duration::from_millis(2500);
const QUEUE_MESSAGES: usize = 4096;
const QUEUE_BYTES: usize = 32 << 20;
const BATCH_MESSAGES: usize = 256;
const BATCH_BYTES: usize = 2 << 20;
/// Transactions in flight: one can work while the other waits for the disk.
const LANES: usize = 2;
const SECOND_BATCH_MESSAGES: usize = 32;
const SLOW_BATCH: Duration = Duration::from_millis(10);
const PROBE_AFTER: Duration = Duration::from_secs(1);

/// Why a message is not known to be stored. It may be; sending it again is harmless.
#[derive(Clone, Copy, Debug)]
pub struct Unavailable(pub &'static str);

pub struct Job {
    pub message: Genuine,
    reply: oneshot::Sender<Result<Stored, Unavailable>>,
    _room: OwnedSemaphorePermit,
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

#[derive(Clone)]
pub struct Writer {
    queue: mpsc::Sender<Job>,
    room: Arc<Semaphore>,
    health: Arc<Health>,
}

impl Writer {
    /// The future does the writing. It ends once every `Writer` is dropped.
    pub fn new(database: &Database) -> (Self, impl Future<Output = ()> + use<>) {
        let (queue, jobs) = mpsc::channel(QUEUE_MESSAGES);
        let health = Arc::default();
        let lanes = (0..LANES).map(|_| Lane::new(database, &health)).collect();
        (Self { queue, room: Arc::new(Semaphore::new(QUEUE_BYTES)), health }, dispatch(jobs, lanes))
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

/// Hands what has queued up to the lanes, until the queue is closed and empty.
async fn dispatch(mut jobs: mpsc::Receiver<Job>, mut idle: Vec<Lane>) {
    let (mut busy, mut waiting) = (FuturesUnordered::new(), Vec::new());
    let mut timer = pin!(sleep(Duration::ZERO));
    let mut timer_rang = false;
    loop {
        // Every batch has a fixed cost, so a second one starts only if it is worth it or the first is slow.
        let due = match busy.is_empty() {
            true => !waiting.is_empty() || timer_rang,
            false => waiting.len() >= SECOND_BATCH_MESSAGES || (!waiting.is_empty() && timer_rang),
        };
        if let Some(mut lane) = idle.pop_if(|_| due) {
            let batch = take_batch(&mut waiting);
            busy.push(async move {
                lane.write(batch).await;
                lane
            });
            timer_rang = false;
            timer.as_mut().reset(Instant::now() + SLOW_BATCH);
        }
        let room = BATCH_MESSAGES - waiting.len();
        tokio::select! {
                    biased;
                    Some(lane) = busy.next() => {
                        // Lanes take turns, so that no connection lies unused for long.
        idle.insert(0, lane);
                        if busy.is_empty() {
                            timer_rang = false;
                            timer.as_mut().reset(Instant::now() + PROBE_AFTER);
                        }
                        waiting.extend(std::iter::from_fn(|| jobs.try_recv().ok()).take(room));
                    }
                    // A job that is still awaited keeps its `Writer`, and so the queue, open.
                    received = jobs.recv_many(&mut waiting, room), if room > 0 && !idle.is_empty() => if received == 0 { return },
                    () = &mut timer, if !timer_rang => timer_rang = true,
                }
    }
}

fn take_batch(waiting: &mut Vec<Job>) -> Vec<Job> {
    // The sender of one that is not awaited has had a 503 already, and will come again.
    waiting.retain(Job::is_awaited);
    let mut bytes = 0;
    let fitting = waiting.iter().take_while(|job| {
        bytes += job.message.body.len();
        bytes <= BATCH_BYTES
    });
    let count = fitting.count().max(1).min(waiting.len());
    waiting.drain(..count).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_writer_that_has_died_does_not_look_ready() {
        let (writer, writing) = Writer::new(&Database::new("postgres://127.0.0.1/never-opened").unwrap());
        writer.health.can_commit.store(true, Relaxed);
        assert!(writer.can_commit());
        drop(writing);
        assert!(!writer.can_commit());
    }
}
