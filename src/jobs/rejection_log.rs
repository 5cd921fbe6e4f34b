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
    time::sleep,
};

use crate::{
    providers::{Account, Accounts, Refusal, Request, SMALL_BODY_BYTES, Trail},
    store::{
        Database,
        queries::{
            counts::Counts,
            rejections::keeping::{self, Rejection},
        },
    },
    telemetry::metrics,
};

/// Each account has one quota for each reason, and one for all large bodies. Genuine messages to a wrong path
/// have their own, so that junk cannot crowd them out.
const QUOTA_BURST_BYTES: f64 = (2 << 20) as f64;
const QUOTA_BYTES_PER_S: f64 = (64 << 10) as f64;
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
    counts: Counts,
}

impl RejectionLog {
    /// The future does the writing. It ends once the `RejectionLog` is dropped.
    pub fn new(database: &Database, accounts: &Accounts, counts: &Counts) -> (Self, impl Future<Output = ()> + use<>) {
        let (queue, rejections) = mpsc::unbounded_channel();
        let keeper = Self {
            queue,
            room: Arc::new(Semaphore::new(QUEUE_BYTES)),
            allowances: Mutex::default(),
            counts: counts.clone(),
        };
        (keeper, flush_forever(database.with_deadline(FLUSH_TIMEOUT), accounts.clone(), counts.clone(), rejections))
    }

    /// Never waits.
    pub fn keep(&self, request: Request, account: Option<Arc<Account>>, refusal: Refusal) {
        let provider = request.provider.name;
        let kind = match refusal {
            _ if request.body.len() > SMALL_BODY_BYTES => "large",
            Refusal::WRONG_PATH => "wrong_path",
            Refusal::ONLY_WRONG_PATH => "only_wrong_path",
            Refusal { code, .. } => code.into(),
        };
        let (name, may_be_genuine) =
            (account.as_ref().map_or("", |account| &account.name), request.may_be_genuine(refusal));
        self.counts.add(provider, name, "refused", 1);
        let quota = format!("{provider}|{name}|{kind}");
        let Trail { forwarded_for, wrong_path, other_signature, .. } = &request.trail;
        let texts = [&request.signature, &request.path_account, forwarded_for, wrong_path, other_signature];
        let texts: usize = texts.into_iter().flatten().map(String::len).sum();
        let bytes = u32::try_from(ROW_BYTES + texts + request.body.len()).unwrap_or(u32::MAX);
        let room = self.allow(&quota, bytes).then(|| self.room.clone().try_acquire_many_owned(bytes).ok());
        match room.flatten() {
            Some(_room) => {
                drop(self.queue.send(Rejection { request, account, refusal, may_be_genuine, quota, bytes, _room }))
            }
            None => count_as_lost(&self.counts, provider, name, may_be_genuine),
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

fn count_as_lost(counts: &Counts, provider: &'static str, account: &str, may_be_genuine: bool) {
    metrics::rejections_dropped_total(provider).increment(1);
    counts.add(provider, account, "not_kept", may_be_genuine.into());
}

async fn flush_forever(
    database: Database,
    accounts: Accounts,
    counts: Counts,
    mut queue: mpsc::UnboundedReceiver<Rejection>,
) {
    let mut batch = Vec::new();
    while queue.recv_many(&mut batch, QUEUE_BYTES / ROW_BYTES).await > 0 {
        batch.sort_by(|a, b| a.quota.cmp(&b.quota));
        for group in batch.chunk_by(|a, b| a.quota == b.quota) {
            let kept = keeping::keep(&database, &accounts, group).await;
            let kept = kept.inspect_err(|error| metrics::database_error("rejections", error)).unwrap_or(0);
            for Rejection { request, account, may_be_genuine, .. } in group.iter().skip(kept) {
                count_as_lost(
                    &counts,
                    request.provider.name,
                    account.as_ref().map_or("", |one| &one.name),
                    *may_be_genuine,
                );
            }
        }
        batch.clear();
        sleep(FLUSH_EVERY).await;
    }
}
