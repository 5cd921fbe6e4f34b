//! Orders, newest first: a page at a time, or all of them in one snapshot.

use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::TryStreamExt;
use sqlx::{
    AssertSqlSafe, FromRow, PgConnection, Postgres, postgres::PgArguments, query::QueryAs, query_as, query_scalar,
};
use tokio::sync::mpsc;

use crate::store::{Database, queries::lookups::Time};

/// No index leads to one provider's orders, so they are looked for among this many payments at a time.
const WINDOW_PAYMENTS: i64 = 10_000;
const WINDOWS_BUDGET: Duration = Duration::from_millis(80);

#[derive(Clone, Default)]
pub struct Filter {
    pub state: Option<&'static str>,
    pub provider: Option<&'static str>,
    pub cleared: Option<Cleared>,
    pub since: Option<Time>,
    pub before: Option<Time>,
    /// Only the orders whose best attempt has one of these ids.
    pub payment_ids: Option<Vec<String>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Cleared {
    Yes,
    No,
    /// Paid, and yet not cleared.
    Held,
}

/// A place in the list. A page holds the orders below it.
#[derive(Clone)]
pub struct Key {
    pub updated_at: Time,
    pub payment_id: String,
    pub provider: String,
    pub account: String,
}

#[derive(FromRow)]
pub struct Order {
    pub provider: String,
    pub account: String,
    pub order_ref: String,
    pub direction: Option<String>,
    pub state: String,
    pub cleared: bool,
    pub amount: Option<String>,
    pub currency: Option<String>,
    pub refunded_amount: Option<String>,
    pub payment_id: String,
    pub attempts: i32,
    pub shop: Option<String>,
    pub updated_at: Time,
}

pub struct Page {
    pub orders: Vec<Order>,
    /// Where to go on, unless this is the end. A page may be short and still have one.
    pub next: Option<Key>,
}

impl Order {
    fn key(&self) -> Key {
        let (payment_id, provider, account) = (self.payment_id.clone(), self.provider.clone(), self.account.clone());
        Key { updated_at: self.updated_at, payment_id, provider, account }
    }
}

pub async fn page(database: &Database, filter: &Filter, mut below: Option<Key>, size: usize) -> Result<Page> {
    let (started, mut orders) = (Instant::now(), Vec::<Order>::new());
    loop {
        let wanted = i64::try_from(size + 1 - orders.len())?;
        let window = async |tx: &mut PgConnection| {
            let floor = filter.floor(tx, below.as_ref()).await?;
            Ok((filter.select(below.as_ref(), floor, Some(wanted)).fetch_all(tx).await?, floor))
        };
        let (found, floor) = database.run(window).await?;
        orders.extend(found);
        if orders.len() > size {
            orders.truncate(size);
            return Ok(Page { next: orders.last().map(Order::key), orders });
        }
        let least = String::new;
        below = floor.map(|updated_at| Key { updated_at, payment_id: least(), provider: least(), account: least() });
        if below.is_none() || started.elapsed() > WINDOWS_BUDGET {
            return Ok(Page { orders, next: below });
        }
    }
}

/// One statement reads them all, so an order that changes meanwhile is neither missed nor sent twice.
pub async fn send_all(database: &Database, filter: &Filter, to: &mpsc::Sender<Order>) -> Result<()> {
    let send = async |tx: &mut PgConnection| {
        let mut orders = filter.select(None, None, None).fetch(tx);
        while let Some(order) = orders.try_next().await? {
            // An error drops the connection, which ends the statement.
            to.send(order).await.map_err(|_| std::io::Error::other("the download was abandoned"))?;
        }
        Ok(())
    };
    database.run(send).await
}

impl Filter {
    /// How far back the next window reaches. `None` if it has no bound.
    async fn floor(&self, tx: &mut PgConnection, below: Option<&Key>) -> sqlx::Result<Option<Time>> {
        if self.provider.is_none() || self.payment_ids.is_some() || self.cleared == Some(Cleared::Held) {
            return Ok(None);
        }
        let floor = query_scalar(
            "select updated_at from payhook.payments
             where ($1::text is null or state = $1::payhook.order_state)
                 and updated_at >= coalesce($2::timestamptz, '-infinity') and updated_at < coalesce($3::timestamptz, 'infinity')
             order by updated_at desc offset $4 limit 1",
        );
        let before = self.before.into_iter().chain(below.map(|key| key.updated_at)).min();
        floor.bind(self.state).bind(text(self.since)).bind(text(before)).bind(WINDOW_PAYMENTS).fetch_optional(tx).await
    }

    fn select(
        &self,
        below: Option<&Key>,
        floor: Option<Time>,
        limit: Option<i64>,
    ) -> QueryAs<'static, Postgres, Order, PgArguments> {
        let source = match self.cleared {
            Some(_) if self.payment_ids.is_none() => include_str!("listing_by_cleared.sql"),
            _ => "select * from matching",
        };
        query_as(AssertSqlSafe(format!(include_str!("listing.sql"), source = source)))
            .bind(self.state)
            .bind(self.provider)
            .bind(self.cleared.map(|cleared| cleared == Cleared::Yes))
            .bind(matches!(self.cleared, Some(Cleared::Yes | Cleared::Held)))
            .bind(text(self.since.max(floor)))
            .bind(text(self.before))
            .bind(&self.payment_ids)
            .bind(text(below.map(|key| key.updated_at)))
            .bind(below.map(|key| &key.payment_id))
            .bind(below.map(|key| &key.provider))
            .bind(below.map(|key| &key.account))
            .bind(limit)
    }
}

fn text(time: Option<Time>) -> Option<String> {
    time.map(|time| time.0.to_string())
}
