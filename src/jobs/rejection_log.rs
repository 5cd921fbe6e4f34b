//! Keeps refused requests in `rejections`, so that `replay --rejected` can undo a wrong setting.
//!
//! Anyone can cause one. They have a queue, a connection and quotas of their own, and what does not
//! fit is only counted.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use tokio::{
    sync::{Semaphore, mpsc},
    time::{sleep, timeout},
};

use crate::{
    providers::{Account, Refusal, Request, Trail},
    store::{
        Database,
        queries::rejections::{self, Rejection},
    },
    telemetry::metrics,
};

/// Each account has one quota for each reason, and one for all large bodies. Genuine messages to a wrong path
/// have their own, so that junk cannot crowd them out.
const QUOTA_BURST_BYTES: f64 = (2 << 20) as f64;
const QUOTA_BYTES_PER_S: f64 = (64 << 10) as f64;
const LARGE_BODY_BYTES: usize = 16 << 10;
/// Added to every row's cost, so that empty requests are capped too.
const ROW_BYTES: usize = 512;
const QUEUE_BYTES: usize = 16 << 20;
const FLUSH_EVERY: Duration = Duration::from_millis(200);
const FLUSH_TIMEOUT: Duration = Duration::from_secs(10);

pub struct RejectionLog {
    /// Bounded by `room`.
    queue: mpsc::UnboundedSender<Rejection>,
    room: Arc<Semaphore>,
    /// The bytes that each quota may still take, and when that was worked out.
    allowances: Mutex<HashMap<String, (f64, Instant)>>,
}

impl RejectionLog {
    /// The future does the writing. It ends once the `RejectionLog` is dropped.
    pub fn new(database: &Database) -> (Self, impl Future<Output = ()> + use<>) {
        let (queue, rejections) = mpsc::unbounded_channel();
        let keeper = Self { queue, room: Arc::new(Semaphore::new(QUEUE_BYTES)), allowances: Mutex::default() };
        (keeper, flush_forever(database.clone(), rejections))
    }

    /// Never waits.
    pub fn keep(&self, request: Request, account: Option<Arc<Account>>, refusal: Refusal) {
        let provider = request.provider.name;
        let kind = match refusal {
            _ if request.body.len() > LARGE_BODY_BYTES => "large",
            Refusal::WRONG_PATH => "wrong_path",
            Refusal::ONLY_WRONG_PATH => "only_wrong_path",
            Refusal { code, .. } => code.into(),
        };
        let quota = format!("{provider}|{}|{kind}", account.as_ref().map_or("", |account| &account.name));
        let Trail { forwarded_for, wrong_path, other_signature, .. } = &request.trail;
        let texts = [&request.signature, &request.path_account, forwarded_for, wrong_path, other_signature];
        let texts: usize = texts.into_iter().flatten().map(String::len).sum();
        let bytes = u32::try_from(ROW_BYTES + texts + request.body.len()).unwrap_or(u32::MAX);
        let room = self.allow(&quota, bytes).then(|| self.room.clone().try_acquire_many_owned(bytes).ok());
        match room.flatten() {
            Some(_room) => drop(self.queue.send(Rejection { request, account, refusal, quota, bytes, _room })),
            None => metrics::requests::rejection_dropped(provider),
        }
    }

    fn allow(&self, quota: &str, bytes: u32) -> bool {
        let mut allowances = self.allowances.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        let (left, since) = allowances.entry(quota.to_owned()).or_insert((QUOTA_BURST_BYTES, now));
        *left = QUOTA_BURST_BYTES.min(*left + (now - *since).as_secs_f64() * QUOTA_BYTES_PER_S);
        *since = now;
        let allowed = *left >= f64::from(bytes);
        *left -= if allowed { f64::from(bytes) } else { 0.0 };
        allowed
    }
}

async fn flush_forever(database: Database, mut queue: mpsc::UnboundedReceiver<Rejection>) {
    let mut batch = Vec::new();
    while queue.recv_many(&mut batch, QUEUE_BYTES / ROW_BYTES).await > 0 {
        batch.sort_by(|a, b| a.quota.cmp(&b.quota));
        for group in batch.chunk_by(|a, b| a.quota == b.quota) {
            let written =
                timeout(FLUSH_TIMEOUT, rejections::keep(&database, group)).await.map_err(Into::into).flatten();
            let kept = written.unwrap_or_else(|error| {
                metrics::database_error("rejections", &error);
                0
            });
            group.iter().skip(kept).for_each(|lost| metrics::requests::rejection_dropped(lost.request.provider.name));
        }
        batch.clear();
        sleep(FLUSH_EVERY).await;
    }
}
