//! Which orders to ask about, and the last answer about each.

use std::time::Duration;

use anyhow::Result;
use sqlx::{FromRow, query, query_as};

use super::short_wait;
use crate::{providers::Account, store::Database};

pub const ORDERS_IN_A_PAGE: usize = 1000;

/// An order that is going to be asked about, with what held before the call. Times are Unix microseconds,
/// which no session setting can round or misread.
#[derive(FromRow)]
pub struct Pick {
    pub order_ref: String,
    picked_us: i64,
    /// The registration that was committed by then. A later one may belong to a resend that the answer missed.
    registration_us: Option<i64>,
}

pub enum Recorded<'a> {
    Found,
    NeverCreated,
    /// A failure, or an answer that proves nothing.
    Other(&'a str),
}

/// The next page of open orders after `after`. With `due_within`, those up to that old whose turn in the sweep has come.
pub async fn open_orders(
    database: &Database,
    account: &Account,
    after: &str,
    due_within: Option<Duration>,
) -> Result<Vec<Pick>> {
    const PAGE: &str = concat!("with chosen as (", include_str!("open_orders.sql"), ")", include_str!("pick.sql"));
    let page = query_as(PAGE).bind(account.provider.name).bind(&account.name).bind(after);
    let page = page.bind(due_within.map(|age| age.as_secs_f64())).bind(i32::try_from(ORDERS_IN_A_PAGE)?);
    database.run(async |tx| page.fetch_all(tx).await).await
}

/// One order, whatever its state.
pub async fn pick(database: &Database, account: &Account, order_ref: &str) -> Result<Pick> {
    const ONE: &str = concat!("with chosen as (select $3::text as order_ref)", include_str!("pick.sql"));
    let one = query_as(ONE).bind(account.provider.name).bind(&account.name).bind(order_ref);
    database.run(async |tx| one.fetch_one(tx).await).await
}

pub async fn record(database: &Database, account: &Account, pick: &Pick, result: Recorded<'_>) -> Result<()> {
    let (text, never_created) = match result {
        Recorded::Found => ("found", false),
        Recorded::NeverCreated => ("not_found", true),
        Recorded::Other(text) => (text, false),
    };
    let upsert = query(include_str!("record.sql")).bind(account.provider.name).bind(&account.name);
    let upsert = upsert.bind(&pick.order_ref).bind(text).bind(never_created);
    short_wait::execute(database, upsert.bind(pick.picked_us).bind(pick.registration_us)).await
}
