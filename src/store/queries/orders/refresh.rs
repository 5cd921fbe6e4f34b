//! Brings the stored orders and problems up to date, a page of refs at a time. `schema/orders/refresh.sql` does the work.

use std::time::Duration;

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

/// Which refs are refreshed. The numbers are the last `priority` in `payhook.marks`.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// Those that a row of the feed may be waiting for, and those of new events.
    Urgent = 2,
    /// Then bulk work, and last the orders that were judged by an earlier rule or other settings.
    All = 4,
}

#[derive(Default)]
pub struct Round {
    pub has_more: bool,
    pub marks_done: usize,
    pub stale_done: usize,
    /// Why some ref could not be refreshed. The others were.
    pub failure: Option<Error>,
    /// Another process was refreshing.
    was_busy: bool,
    /// The refs that failed, or whose payment someone has locked.
    put_aside: Vec<String>,
}

/// Refreshes page after page, the most urgent first, until none is left or `ROUND` has passed.
pub async fn round(database: &Database, scope: Scope) -> Result<Round> {
    let (database, started) = (database.with_deadline(PAGE_DEADLINE), Instant::now());
    let (mut round, mut most) = (Round::default(), PAGE_MARKS);
    loop {
        let mut refs = Vec::new();
        match database.run(async |tx| round.page(tx, scope, most, &mut refs).await).await {
            Ok(()) if round.has_more && started.elapsed() < ROUND => {}
            Ok(()) => return Ok(round),
            // One bad row must not stop the others, so the page is halved until that row is alone.
            Err(error) if blames_a_row(&error) && refs.len() > 1 => most = i64::try_from(refs.len() / 2)?,
            Err(error) if blames_a_row(&error) && !refs.is_empty() => {
                round.put_aside.extend(refs);
                (round.failure, most) = (Some(error.context("an order cannot be refreshed")), PAGE_MARKS);
            }
            Err(error) => return Err(error),
        }
    }
}

/// For a command, which may run with no replica beside it.
pub async fn catch_up(database: &Database) -> Result<()> {
    let mut busy_since = None;
    loop {
        let round = round(database, Scope::Urgent).await?;
        if round.was_busy && busy_since.get_or_insert_with(Instant::now).elapsed() < WAIT_FOR_TURN {
            sleep(WAIT_FOR_TURN / 100).await;
        } else if round.was_busy || !round.has_more {
            return Ok(());
        }
    }
}

/// Does one round of all that waits, or lets another process do it. Says whether more may be waiting.
pub async fn some_more(database: &Database) -> Result<bool> {
    let round = round(database, Scope::All).await?;
    if round.was_busy {
        sleep(ROUND / 10).await;
    } else if round.stale_done > 0 && !round.has_more {
        recount_stale_orders(database).await?;
    }
    Ok(round.was_busy || round.has_more)
}

/// Every reader of `orders` looks among the marks, and until a vacuum it must step over all that are gone.
pub async fn vacuum_marks(database: &Database) -> Result<()> {
    database.with_deadline(PAGE_DEADLINE).run_alone("vacuum (skip_locked) payhook.marks").await
}

/// The planner would go on expecting many stale orders, and plan each query of `orders` for that.
pub async fn recount_stale_orders(database: &Database) -> Result<()> {
    database.with_deadline(PAGE_DEADLINE).run_alone("analyze payhook.stored_orders").await
}

impl Round {
    async fn page(
        &mut self,
        tx: &mut PgConnection,
        scope: Scope,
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
            waiting.bind(scope as i32).bind(&self.put_aside).bind(most).bind(locks::CLASS).bind(locks::REFRESH);
        let waiting: Option<Vec<(String, bool)>> = waiting.fetch_optional(&mut *tx).await?;
        self.was_busy = waiting.is_none();
        let waiting = waiting.unwrap_or_default();
        let (count, marks) = (waiting.len(), waiting.iter().filter(|(_, is_marked)| *is_marked).count());
        refs.extend(std::collections::BTreeSet::from_iter(waiting.into_iter().map(|(name, _)| name)));
        if !refs.is_empty() {
            let held: Vec<String> =
                query_scalar("select payhook.refresh_orders($1)").bind(&*refs).fetch_one(tx).await?;
            self.put_aside.extend(held);
        }
        self.has_more = count as i64 == most;
        (self.marks_done, self.stale_done) = (self.marks_done + marks, self.stale_done + count - marks);
        Ok(())
    }
}

/// Bad data, or a constraint.
fn blames_a_row(error: &Error) -> bool {
    matches!(sql_state(error).get(..2), Some("22" | "23"))
}
