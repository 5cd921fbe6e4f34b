//! Brings the cache of verdicts and problems up to date, and tells the feed where `cleared` has moved.
//! The statements are in `schema/review`, and `domain/feed.rs` decides about the feed.

use std::time::Duration;

use anyhow::{Error, Result};
use sqlx::{FromRow, PgConnection, query, query_as, query_scalar};
use tokio::time::{Instant, sleep};

use crate::{
    domain::feed::{Cause, CauseKind, Review},
    store::{Database, write::PaymentKey},
};

const PAGE_SUBJECTS: i32 = 500;
const TURN_DEADLINE: Duration = Duration::from_secs(15);
/// After this long, the subjects that were put aside get another try.
const ROUND: Duration = Duration::from_millis(250);
/// If another process has had the turn for this long, it is left to do the rest.
const WAIT_FOR_TURN: Duration = Duration::from_secs(2);

/// How long a command, or a replica that is starting, spends on a sweep. A replica does the rest beside the traffic.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Round {
    pub has_more: bool,
    /// How many subjects it took out of the queue.
    pub reviewed: usize,
    /// Among that is some that a row of the feed may be waiting for.
    has_urgent: bool,
    is_sweeping: bool,
    /// Another process had the turn.
    was_busy: bool,
    /// Why some subject could not be reviewed. The others were.
    pub failure: Option<Error>,
    /// Those that failed, or whose payment someone holds.
    put_aside: Vec<String>,
}

/// All is absent if another process has the turn.
#[derive(FromRow)]
struct Claim {
    subjects: Option<Vec<String>>,
    ids: Option<Vec<i64>>,
    is_full: Option<bool>,
    is_urgent: Option<bool>,
    sweep_id: Option<i64>,
}

/// One order and one of its causes.
#[derive(FromRow)]
struct Row {
    provider: String,
    account: String,
    payment_id: String,
    state: String,
    was_cleared: Option<bool>,
    is_cleared: bool,
    cause_id: i64,
    cause: String,
    follows: Option<Vec<i64>>,
}

/// Reviews page after page, the most urgent first, until the queue is empty or `ROUND` has passed.
pub async fn review_round(database: &Database) -> Result<Round> {
    let (database, started) = (database.with_deadline(TURN_DEADLINE), Instant::now());
    let (mut round, mut most, mut is_first) = (Round::default(), PAGE_SUBJECTS, true);
    loop {
        let mut subjects = Vec::new();
        match database.run(async |tx| round.turn(tx, most, is_first, &mut subjects).await).await {
            Ok(is_full) if is_full && started.elapsed() < ROUND => {}
            Ok(is_full) => return Ok(Round { has_more: is_full || round.has_more, ..round }),
            // One bad row must not stop the others, so the page is halved until that row is alone.
            Err(error) if blames_a_row(&error) && subjects.len() > 1 => most = i32::try_from(subjects.len() / 2)?,
            Err(error) if blames_a_row(&error) && !subjects.is_empty() => {
                round.put_aside.extend(subjects);
                (round.failure, most) = (Some(error.context("an order cannot be reviewed")), PAGE_SUBJECTS);
                continue;
            }
            Err(error) => return Err(error),
        }
        is_first = false;
    }
}

/// For a command, which may run with no replica beside it. It does all that the feed may be waiting for, and a
/// little bulk work.
pub async fn catch_up(database: &Database) -> Result<()> {
    let (started, mut first_refusal) = (Instant::now(), None);
    loop {
        let round = review_round(database).await?;
        let is_worth_more = round.has_urgent || round.is_sweeping && started.elapsed() < PATIENCE;
        if round.was_busy && first_refusal.get_or_insert_with(Instant::now).elapsed() < WAIT_FOR_TURN {
            sleep(WAIT_FOR_TURN / 100).await;
        } else if round.was_busy || !round.has_more || !is_worth_more {
            return Ok(());
        }
    }
}

/// The writer and every reader look into the queue, and until a vacuum they must step over all that has left it.
pub async fn vacuum_queue(database: &Database) -> Result<()> {
    // Giving back the table's empty pages would take a lock that stops webhooks.
    database.with_deadline(TURN_DEADLINE).run_alone("vacuum (skip_locked, truncate false) payhook.review_causes").await
}

impl Round {
    /// Says whether the page was full. Bulk work is added only in a round's first turn, and waits behind all else.
    async fn turn(
        &mut self,
        tx: &mut PgConnection,
        most: i32,
        is_first: bool,
        subjects: &mut Vec<String>,
    ) -> sqlx::Result<bool> {
        let claim = query_as("select * from payhook.claim_reviews($1, $2)").bind(most).bind(&self.put_aside);
        let claim: Claim = claim.fetch_one(&mut *tx).await?;
        let Claim { subjects: Some(claimed), ids, is_full, is_urgent, sweep_id: sweep } = claim else {
            self.was_busy = true;
            return Ok(false);
        };
        (*subjects, self.has_urgent, self.is_sweeping) = (claimed, is_urgent == Some(true), sweep.is_some());
        let rows: Vec<Row> = match subjects.is_empty() {
            true => Vec::new(),
            false => {
                query_as("select * from payhook.review($1, $2)").bind(&*subjects).bind(&ids).fetch_all(&mut *tx).await?
            }
        };
        if is_first {
            let bulk = query_scalar(
                "select payhook.watch($1) or $2 is not null, case when $2 is not null then payhook.sweep($2, $1) end",
            );
            self.has_more = bulk.bind(PAGE_SUBJECTS).bind(sweep).fetch_one(&mut *tx).await?;
        }

        let (mut due, mut rejudged, mut cleared) = (Vec::new(), Vec::new(), Vec::new());
        for rows in rows.chunk_by(|one, next| one.key() == next.key()) {
            let Some((key, review)) = review_of(rows) else { continue };
            due.extend(review.is_row_due().then_some(key));
            if review.is_rejudged() {
                rejudged.push(key);
                cleared.push(review.is_cleared);
            }
        }
        if !rejudged.is_empty() {
            tracing::warn!(orders = rejudged.len(), "the upgrade has changed `cleared`: see payhook.rejudged_orders");
            query(include_str!("sql/record_rejudged.sql")).bind(rejudged).bind(cleared).execute(&mut *tx).await?;
        }
        if !due.is_empty() {
            let held: Vec<String> = query_scalar("select payhook.announce($1)").bind(due).fetch_all(tx).await?;
            self.put_aside.extend(held);
        }
        self.reviewed += subjects.len();
        Ok(is_full == Some(true))
    }
}

impl Row {
    fn key(&self) -> PaymentKey<'_> {
        PaymentKey { provider: &self.provider, account: &self.account, payment_id: &self.payment_id }
    }
}

/// The rows are those of one order, which the key of its best attempt stands for.
fn review_of(rows: &[Row]) -> Option<(PaymentKey<'_>, Review)> {
    let cause = |row: &Row| Cause {
        id: row.cause_id,
        // A later release may have added a kind.
        kind: row.cause.parse().unwrap_or(CauseKind::Owed),
        follows: row.follows.clone().unwrap_or_default(),
    };
    let first @ &Row { was_cleared, is_cleared, .. } = rows.first()?;
    let state = first.state.parse().unwrap_or(crate::domain::OrderState::Succeeded);
    Some((first.key(), Review { state, was_cleared, is_cleared, causes: rows.iter().map(cause).collect() }))
}

/// Bad data, or a constraint.
fn blames_a_row(error: &Error) -> bool {
    let code = error.downcast_ref().and_then(sqlx::Error::as_database_error).and_then(|error| error.code());
    code.is_some_and(|code| code.starts_with("22") || code.starts_with("23"))
}

/// An order whose `cleared` an upgrade has changed.
#[derive(FromRow)]
pub struct Rejudged {
    pub order_key: String,
    pub cleared: bool,
    /// How many share its `cleared`.
    pub total: i64,
}

/// Up to `most` of each kind, since today's definitions were installed.
pub async fn rejudged(database: &Database, most: i64) -> Result<Vec<Rejudged>> {
    let listed = query_as(include_str!("sql/rejudged.sql")).bind(most);
    database.run(async |tx| listed.fetch_all(tx).await).await
}

pub async fn is_sweeping(database: &Database) -> Result<bool> {
    database.run(async |tx| query_scalar("select exists (select from payhook.review_sweeps)").fetch_one(tx).await).await
}
