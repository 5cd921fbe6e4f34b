//! Brings the stored orders and problems up to date, a page of refs at a time. `schema/orders/refresh.sql` does the work.

use std::{collections::BTreeSet, time::Duration};

use anyhow::{Error, Result};
use sqlx::{Executor, PgConnection, query_scalar};
use tokio::time::{Instant, sleep};

use crate::store::{Database, locks, sql_state};

const PAGE_MARKS: i64 = 1000;
const PAGE_DEADLINE: Duration = Duration::from_secs(30);
/// After this long, the refs that were put aside get another try.
const ROUND: Duration = Duration::from_millis(250);
/// If another process has been refreshing for this long, a command leaves the rest to it.
const WAIT_FOR_TURN: Duration = Duration::from_secs(2);
/// Autovacuum comes by only once a minute, and until then every reader of `orders` steps over the marks that are gone.
const VACUUM_AFTER_MARKS: usize = 10_000;
/// `import` and `history` pause while more marks than this wait for a refresh.
const MAX_BACKLOG: i64 = 3000;

/// How much of what waits a refresher takes. The numbers are the marks' priorities.
#[derive(Clone, Copy)]
pub enum Reach {
    /// What events have changed. A command leaves other people's bulk work to the replicas.
    Events = 2,
    Bulk = 3,
    /// Also the orders that were judged by an earlier rule or other settings. They come last.
    Everything = 4,
}

pub struct Refresher {
    database: Database,
    reach: Reach,
    marks_since_vacuum: usize,
    has_done_stale: bool,
}

#[derive(Default)]
pub struct Round {
    pub has_more: bool,
    /// Why some ref could not be refreshed. The others were.
    pub failure: Option<Error>,
    /// Another process was refreshing.
    pub was_busy: bool,
    /// The refs that failed, or whose payment someone has locked.
    pub put_aside: Vec<String>,
}

impl Refresher {
    pub fn new(database: &Database, reach: Reach) -> Self {
        Self { database: database.with_deadline(PAGE_DEADLINE), reach, marks_since_vacuum: 0, has_done_stale: false }
    }

    /// Refreshes page after page, the most urgent first, until none is left or `ROUND` has passed.
    pub async fn round(&mut self) -> Result<Round> {
        let (database, started, mut round, mut most) =
            (self.database.clone(), Instant::now(), Round::default(), PAGE_MARKS);
        loop {
            let mut refs = Vec::new();
            match database.run(async |tx| self.page(tx, &mut round, most, &mut refs).await).await {
                Ok(()) if round.has_more && started.elapsed() < ROUND => {}
                Ok(()) => break,
                // One bad row must not stop the others, so the page is halved until that row is alone.
                Err(error) if blames_a_row(&error) && refs.len() > 1 => most = i64::try_from(refs.len() / 2)?,
                Err(error) if blames_a_row(&error) && !refs.is_empty() => {
                    round.put_aside.extend(refs);
                    (round.failure, most) = (Some(error.context("an order cannot be refreshed")), PAGE_MARKS);
                }
                Err(error) => return Err(error),
            }
        }
        if self.marks_since_vacuum >= VACUUM_AFTER_MARKS {
            self.marks_since_vacuum = 0;
            database.run_alone("vacuum (skip_locked) payhook.marks").await?;
        }
        // The planner would go on expecting many stale orders, and plan each query of `orders` for that.
        if !round.has_more && !round.was_busy && std::mem::take(&mut self.has_done_stale) {
            database.run_alone("analyze payhook.stored_orders").await?;
        }
        Ok(round)
    }

    /// Does one round, or lets another process do it. Says whether more may be waiting.
    pub async fn some_more(&mut self) -> Result<bool> {
        let round = self.round().await?;
        sleep(ROUND / 10 * u32::from(round.was_busy)).await;
        Ok(round.was_busy || round.has_more)
    }

    /// Goes on until few marks are left, so that a long file leaves no long backlog.
    pub async fn keep_up(&mut self) -> Result<()> {
        loop {
            let is_behind = query_scalar("select exists (select from payhook.marks where priority <= $2 offset $1)");
            let is_behind = is_behind.bind(MAX_BACKLOG).bind(self.reach as i16);
            if !self.database.run(async |tx| is_behind.fetch_one(tx).await).await? || !self.some_more().await? {
                return Ok(());
            }
        }
    }

    /// Goes on until none is left.
    pub async fn catch_up(&mut self) -> Result<()> {
        let mut busy_since = None;
        loop {
            let round = self.round().await?;
            if round.was_busy && busy_since.get_or_insert_with(Instant::now).elapsed() < WAIT_FOR_TURN {
                sleep(WAIT_FOR_TURN / 100).await;
            } else if round.was_busy || !round.has_more {
                return Ok(());
            }
        }
    }

    async fn page(
        &mut self,
        tx: &mut PgConnection,
        round: &mut Round,
        most: i64,
        refs: &mut Vec<String>,
    ) -> sqlx::Result<()> {
        // The planner takes the marks for few, and would sort them all for each page.
        tx.execute("set local enable_seqscan = off; set local enable_bitmapscan = off").await?;
        let waiting = query_scalar(
            "select array(
                 (select row(ref, true) from payhook.marks where priority <= $1 and ref <> all ($2) order by priority, id limit $3)
                 union all
                 select row(order_ref, false) from payhook.stored_orders
                 where $1 > 3 and rule_version < payhook.rule_version() and order_ref <> all ($2) limit $3
             ) where pg_try_advisory_xact_lock($4, $5)",
        );
        let waiting =
            waiting.bind(self.reach as i16).bind(&round.put_aside).bind(most).bind(locks::CLASS).bind(locks::REFRESH);
        let waiting: Option<Vec<(String, bool)>> = waiting.fetch_optional(&mut *tx).await?;
        round.was_busy = waiting.is_none();
        let waiting = waiting.unwrap_or_default();
        let (count, marks) = (waiting.len(), waiting.iter().filter(|(_, is_marked)| *is_marked).count());
        refs.extend(BTreeSet::from_iter(waiting.into_iter().map(|(name, _)| name)));
        if !refs.is_empty() {
            let held: Vec<String> =
                query_scalar("select payhook.refresh_orders($1)").bind(&*refs).fetch_one(tx).await?;
            round.put_aside.extend(held);
        }
        round.has_more = count as i64 == most;
        self.marks_since_vacuum += marks;
        self.has_done_stale |= count > marks;
        Ok(())
    }
}

/// Bad data, or a constraint.
fn blames_a_row(error: &Error) -> bool {
    matches!(sql_state(error).get(..2), Some("22" | "23"))
}
