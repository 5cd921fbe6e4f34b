//! What to ask the providers, what is known already, and how the calls went.

use std::time::Duration;

use anyhow::Result;
use sqlx::{Executor, FromRow, PgConnection, Postgres, postgres::PgArguments, query, query::Query, query_as};

use crate::{
    domain::Reading,
    providers::Account,
    store::{Database, Time, write::refold::StoredEvent},
};

const ORDERS_IN_A_PAGE: usize = 1000;
const LOOK_DEADLINE: Duration = Duration::from_secs(60);

/// Which orders are asked about.
#[derive(Clone, Copy)]
pub enum Wanted {
    /// The open ones up to this old whose turn in the sweep has come.
    Due(Duration),
    /// All that are open, and all that have changed within this time.
    OpenOrChanged(Duration),
}

/// An order that is going to be asked about, with what held before the call.
#[derive(FromRow)]
pub struct Pick {
    pub order_ref: String,
    picked_at: Time,
    /// The registration that was committed by then. A later one may belong to a resend that the answer missed.
    registered_at: Option<Time>,
}

pub struct StoredReading {
    pub reading: Reading,
    pub is_void: bool,
}

/// Each order of the query `chosen` as a `Pick`.
macro_rules! picking {
    ($chosen:expr) => {
        concat!(
            "with chosen as (",
            $chosen,
            ") select order_ref, now() as picked_at, (
                 select renewed_at from payhook.registration($1, $2, c.order_ref, null) where isfinite(renewed_at)
             ) as registered_at from chosen c order by order_ref collate \"C\""
        )
    };
}

/// Goes through the wanted orders by their refs, and reads a page at a time.
pub struct OrdersToAsk {
    wanted: Wanted,
    page: std::vec::IntoIter<Pick>,
    /// The ref after which the next page begins, if there is one.
    after: Option<String>,
}

impl OrdersToAsk {
    pub fn new(wanted: Wanted) -> Self {
        Self { wanted, page: Default::default(), after: Some(String::new()) }
    }

    pub async fn next(&mut self, database: &Database, account: &Account) -> Result<Option<Pick>> {
        if let Some(after) = self.after.take_if(|_| self.page.len() == 0) {
            let (due_within, changed_within) = match self.wanted {
                Wanted::Due(age) => (Some(age.as_secs_f64()), 0.0),
                Wanted::OpenOrChanged(age) => (None, age.as_secs_f64()),
            };
            let page =
                query_as(picking!(include_str!("open_orders.sql"))).bind(account.provider.name).bind(&account.name);
            let page = page.bind(after).bind(due_within).bind(i32::try_from(ORDERS_IN_A_PAGE)?).bind(changed_within);
            let page: Vec<Pick> =
                database.with_deadline(LOOK_DEADLINE).run(async |tx| page.fetch_all(tx).await).await?;
            (self.after, self.page) =
                (page.get(ORDERS_IN_A_PAGE - 1).map(|last| last.order_ref.clone()), page.into_iter());
        }
        Ok(self.page.next())
    }
}

/// One order, whatever its state.
pub async fn pick(database: &Database, account: &Account, order_ref: &str) -> Result<Pick> {
    let one = query_as(picking!("select $3::text as order_ref")).bind(account.provider.name).bind(&account.name);
    database.run(async |tx| one.bind(order_ref).fetch_one(tx).await).await
}

/// `result` is `found`, `not_found`, or why the call told nothing. `not_found` lets a payout be sent again, so it replaces
/// only a result from before its pick, or a `not_found` that was picked no later. Any other always replaces the last.
pub async fn record(database: &Database, account: &Account, pick: &Pick, result: &str) -> Result<()> {
    let upsert = query(
        "insert into payhook.status_checks as s (provider, account, order_ref, asked_at, result, not_found_at, registration_seen)
         values ($1, $2, $3, clock_timestamp(), $4, case when $4 = 'not_found' then $5 end, coalesce($6, '-infinity'))
         on conflict on constraint status_checks_key do update set (asked_at, result, not_found_at, registration_seen) =
             (clock_timestamp(), $4, excluded.not_found_at, excluded.registration_seen)
         where $4 <> 'not_found' or $5 >= coalesce(case when s.result = 'not_found' then s.not_found_at end, s.asked_at)",
    );
    let upsert = upsert.bind(account.provider.name).bind(&account.name).bind(&pick.order_ref).bind(result);
    briefly(database, upsert.bind(pick.picked_at).bind(pick.registered_at)).await
}

pub async fn record_call(database: &Database, account: &Account, failure: Option<&str>) -> Result<()> {
    let upsert = query(
        "insert into payhook.stored_status_calls as c
         values ($1, $2, now(), coalesce($3, 'ok'), ($3 is not null)::integer, case when $3 is null then now() end)
         on conflict on constraint status_calls_key do update set called_at = now(), result = excluded.result,
             failures = (c.failures + 1) * excluded.failures, succeeded_at = coalesce(excluded.succeeded_at, c.succeeded_at)",
    );
    briefly(database, upsert.bind(account.provider.name).bind(&account.name).bind(failure)).await
}

/// Up to when the list has been read, and the time now. The first use starts the marker a day ago and keeps it,
/// so that the span which is owed does not slide forward while the first sweeps fail.
pub async fn list_marker(database: &Database, account: &Account) -> Result<(Time, Time)> {
    let read = query_as(
        "with kept as (
             select swept_through from payhook.list_markers where (provider, account) = ($1, $2)
         ), first as (
             insert into payhook.list_markers select $1, $2, now() - interval '24 hours' where not exists (table kept) on conflict do nothing
         )
         select greatest('epoch', least(coalesce((table kept), now() - interval '24 hours'), now())), date_trunc('second', now())",
    );
    database.run(async |tx| read.bind(account.provider.name).bind(&account.name).fetch_one(tx).await).await
}

pub async fn move_list_marker(database: &Database, account: &Account, to: Time) -> Result<()> {
    let update = query("update payhook.list_markers set swept_through = $3 where (provider, account) = ($1, $2)");
    briefly(database, update.bind(account.provider.name).bind(&account.name).bind(to)).await
}

/// The readings of the payments in `answers`. For an answer that names no payment, its order's events that name none.
pub async fn stored_readings(
    database: &Database,
    account: &Account,
    answers: &[&Reading],
) -> Result<Vec<StoredReading>> {
    let payment_ids = Vec::from_iter(answers.iter().filter_map(|answer| answer.payment_id.as_deref()));
    let without_id = answers.iter().filter(|answer| answer.payment_id.is_none());
    let read = query_as(
        "select id, provider, account, payment_id, order_ref, provider_status, unreadable, facts, voided_at from payhook.stored_events
         where (payment_id = any ($3) or order_ref = any ($4) and payment_id is null) and (provider, account) = ($1, $2)",
    );
    let read = read.bind(account.provider.name).bind(&account.name).bind(payment_ids);
    let read = read.bind(Vec::from_iter(without_id.filter_map(|answer| answer.order_ref.as_deref())));
    let events: Vec<StoredEvent> = database.run(async |tx| read.fetch_all(tx).await).await?;
    Ok(events
        .iter()
        .map(|event| StoredReading { reading: event.reading(), is_void: event.voided_at.is_some() })
        .collect())
}

/// Gives up after 500 ms if another session has the row locked, so that a sweep is not held up.
async fn briefly(database: &Database, statement: Query<'_, Postgres, PgArguments>) -> Result<()> {
    let execute = async |tx: &mut PgConnection| {
        tx.execute("set local lock_timeout = '500ms'").await?;
        statement.execute(tx).await.map(drop)
    };
    database.run(execute).await
}
