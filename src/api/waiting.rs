//! Long polling. A waiting reader holds no connection: one task looks at the feed's end for all of them.
//!
//! It polls, because LISTEN would need a session, which a pooler does not keep, and NOTIFY would slow every commit.

use std::time::Duration;

use tokio::{
    sync::{Mutex, Semaphore, watch},
    time::{Instant, sleep, sleep_until},
};
use tokio_util::sync::CancellationToken;

use super::failure::{Failure, in_time};
use crate::{
    store::{
        Database,
        queries::feed::{self, Change},
    },
    telemetry::metrics,
};

const LOOK_EVERY: Duration = Duration::from_millis(100);

pub struct Feed {
    database: Database,
    /// The last position that was seen. It is past every one while that cannot be read, so that the readers find out why.
    end: watch::Sender<i64>,
    /// Readers who are woken take turns, so that they leave the other connections to other calls.
    turn: Mutex<()>,
    places: Semaphore,
    stop: CancellationToken,
}

impl Feed {
    pub fn new(database: Database, most_waiting: usize, stop: CancellationToken) -> Self {
        Self { database, end: watch::Sender::new(0), turn: Mutex::new(()), places: Semaphore::new(most_waiting), stop }
    }

    pub async fn watch_forever(&self) {
        loop {
            sleep(LOOK_EVERY).await;
            metrics::api_waiting().set(self.end.receiver_count() as f64);
            if self.end.receiver_count() > 0 {
                let end = in_time(feed::end(&self.database)).await.unwrap_or(i64::MAX);
                self.end.send_if_modified(|known| std::mem::replace(known, end) != end);
            }
        }
    }

    pub async fn after(&self, position: i64, limit: i32, wait: Duration) -> Result<Vec<Change>, Failure> {
        let (give_up, cursor) = (Instant::now() + wait, format!("{position:019}"));
        if wait.is_zero() {
            return in_time(feed::changes(&self.database, &cursor, limit)).await;
        }
        let _place =
            self.places.try_acquire().or(Err(Failure::Unavailable("too many requests are waiting for a change")))?;
        let (mut end, mut changes, mut pause) = (self.end.subscribe(), Vec::new(), Duration::ZERO);
        while changes.is_empty() {
            // The end may look further on than it is, as after a failover. So a read that finds nothing earns a pause.
            let turn = async {
                sleep(std::mem::replace(&mut pause, LOOK_EVERY)).await;
                let _ = end.wait_for(|end| *end > position).await;
                self.turn.lock().await
            };
            tokio::select! {
                _turn = turn => changes = in_time(feed::changes(&self.database, &cursor, limit)).await?,
                () = sleep_until(give_up) => break,
                () = self.stop.cancelled() => break,
            }
        }
        Ok(changes)
    }
}
