//! Long polling. A waiting reader holds no connection: one task looks at the feed's end for all of them, and readers
//! who want the same page at once share one query.
//!
//! It polls, because LISTEN would need a session, which a pooler does not keep, and NOTIFY would slow every commit.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError, Weak},
    time::Duration,
};

use bytes::Bytes;
use serde::Serialize;
use tokio::{
    sync::{OnceCell, Semaphore, watch},
    time::{Instant, sleep, sleep_until},
};
use tokio_util::sync::CancellationToken;
use utoipa::ToSchema;

use super::{
    failure::{Failure, in_time},
    shapes::Change,
};
use crate::{
    store::{Database, queries::feed},
    telemetry::metrics,
};

const LOOK_EVERY: Duration = Duration::from_millis(100);

#[derive(Serialize, ToSchema)]
pub struct Changes {
    changes: Vec<Change>,
    /// Pass this as `after` next time.
    #[schema(example = "0001768469400123457")]
    cursor: String,
}

/// Whether it has a change, and the answer's body.
type Page = Result<(bool, Bytes), Failure>;
/// By the position after which they read, and their limit.
type Reads = HashMap<(i64, i32), Weak<OnceCell<Page>>>;

pub struct Feed {
    database: Database,
    /// The last position that was seen. It is past every one while that cannot be read, so that the readers find out why.
    end: watch::Sender<i64>,
    under_way: Mutex<Reads>,
    places: Semaphore,
    stop: CancellationToken,
}

impl Feed {
    pub fn new(database: Database, most_waiting: usize, stop: CancellationToken) -> Self {
        Self {
            database,
            end: watch::Sender::new(0),
            under_way: Mutex::default(),
            places: Semaphore::new(most_waiting),
            stop,
        }
    }

    pub async fn watch_forever(&self) {
        loop {
            sleep(LOOK_EVERY).await;
            metrics::api_waiting(self.end.receiver_count());
            if self.end.receiver_count() > 0 {
                let end = in_time(feed::end(&self.database)).await.unwrap_or(i64::MAX);
                self.end.send_if_modified(|known| std::mem::replace(known, end) != end);
            }
        }
    }

    pub async fn after(&self, position: i64, limit: i32, wait: Duration) -> Result<Bytes, Failure> {
        let (give_up, (mut has_changes, mut page)) = (Instant::now() + wait, self.read(position, limit).await?);
        if has_changes || wait.is_zero() {
            return Ok(page);
        }
        let _place =
            self.places.try_acquire().or(Err(Failure::Unavailable("too many requests are waiting for a change")))?;
        let mut end = self.end.subscribe();
        while !has_changes {
            // The pause matters if the end looks further on than it is, as after a failover.
            let news = async {
                sleep(LOOK_EVERY / 2).await;
                end.wait_for(|end| *end > position).await.map(drop)
            };
            tokio::select! {
                _ = news => (has_changes, page) = self.read(position, limit).await?,
                () = sleep_until(give_up) => break,
                () = self.stop.cancelled() => break,
            }
        }
        Ok(page)
    }

    async fn read(&self, position: i64, limit: i32) -> Page {
        let shared = {
            let mut under_way = self.under_way.lock().unwrap_or_else(PoisonError::into_inner);
            under_way.retain(|_, read| read.upgrade().is_some_and(|read| !read.initialized()));
            let shared = under_way.get(&(position, limit)).and_then(Weak::upgrade).unwrap_or_default();
            under_way.insert((position, limit), Arc::downgrade(&shared));
            shared
        };
        let query = async || {
            let after = format!("{position:019}");
            let changes: Vec<Change> = in_time(feed::changes(&self.database, &after, limit)).await?;
            let page = Changes { cursor: changes.last().map_or(after, |last| last.cursor.clone()), changes };
            Ok((!page.changes.is_empty(), serde_json::to_vec(&page).map_err(anyhow::Error::from)?.into()))
        };
        shared.get_or_init(query).await.clone()
    }
}
