//! Orders, the latest changed first: a page at a time, or all of them in one snapshot.

use anyhow::Result;
use sqlx::{PgConnection, Postgres, postgres::PgArguments, query::QueryScalar, query_scalar};
use tokio::sync::mpsc;

use super::Order;
use crate::store::{Busy, Database, Time};

/// A list must judge every stale order before it can sort them, which takes some seconds for so many.
const MAX_STALE_REFS: i64 = 10_000;

#[derive(Clone, Default)]
pub struct Filter {
    pub state: Option<&'static str>,
    pub provider: Option<String>,
    pub cleared: Option<Cleared>,
    pub since: Option<Time>,
    pub before: Option<Time>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Cleared {
    Yes,
    No,
    /// It holds money, and yet is not cleared.
    Held,
}

/// A place in the list. A page holds the orders below it.
#[derive(Clone)]
pub struct Place {
    pub updated_at: Time,
    pub order_key: String,
}

pub struct Page {
    pub orders: Vec<Order>,
    /// Where to go on, unless this is the end.
    pub next: Option<Place>,
}

pub async fn page(database: &Database, filter: &Filter, below: Option<Place>, size: usize) -> Result<Page> {
    let is_behind = query_scalar("select exists (select from payhook.stale_refs offset $1)").bind(MAX_STALE_REFS);
    let rows = filter.select(None, below.as_ref(), Some(i64::try_from(size)? + 1));
    let read = async |tx: &mut PgConnection| match is_behind.fetch_one(&mut *tx).await? {
        true => Ok(None),
        false => rows.fetch_all(tx).await.map(Some),
    };
    let rows = database.run(read).await?.ok_or(Busy::CatchingUp)?;
    let orders = rows.iter().take(size).map(|row| parse(row)).collect::<sqlx::Result<Vec<_>>>()?;
    let last = orders.last().filter(|_| rows.len() > size);
    let next = last.map(|order| Place { updated_at: order.updated_at, order_key: order.order_key.clone() });
    Ok(Page { orders, next })
}

pub async fn send_all(database: &Database, filter: &Filter, to: &mpsc::Sender<Order>) -> Result<()> {
    database.send_json(filter.select(None, None, None), to).await
}

impl Filter {
    pub fn is_open(&self) -> bool {
        let Self { state, provider, cleared, since, before } = self;
        state.is_none() && provider.is_none() && cleared.is_none() && since.or(*before).is_none()
    }

    /// The orders that pass, among those with one of these refs. One that has no payment yet may be among them.
    pub(in crate::store) async fn among(&self, tx: &mut PgConnection, refs: Vec<String>) -> sqlx::Result<Vec<Order>> {
        self.select(Some(refs), None, None).fetch_all(tx).await?.iter().map(|row| parse(row)).collect()
    }

    fn select<'q>(
        &'q self,
        refs: Option<Vec<String>>,
        below: Option<&'q Place>,
        limit: Option<i64>,
    ) -> QueryScalar<'q, Postgres, String, PgArguments> {
        // NULL leaves a condition out. Each statement is planned with its values, and so gets the index that fits.
        let select = query_scalar(
            "select to_json(o)::text from (
                 select * from payhook.all_orders
                 where (state is not null or $7::text[] is not null and is_known) and ($1::text is null or state = $1::payhook.order_state)
                     and ($2::text is null or provider = $2) and ($3::boolean is null or cleared = $3) and (not $4 or holds_money)
                     and ($5 is null or updated_at >= $5) and ($6 is null or updated_at < $6)
                     and ($7::text[] is null or ref = any ($7))
                     and ($8 is null or updated_at <= $8 and (updated_at, order_key) < ($8, $9))
                 order by updated_at desc, order_key desc limit $10
             ) o",
        );
        (select.bind(self.state).bind(&self.provider).bind(self.cleared.map(|cleared| cleared == Cleared::Yes)))
            .bind(self.cleared == Some(Cleared::Held))
            .bind(self.since)
            .bind(self.before)
            .bind(refs)
            .bind(below.map(|place| place.updated_at))
            .bind(below.map(|place| &place.order_key))
            .bind(limit)
    }
}

fn parse(row: &str) -> sqlx::Result<Order> {
    serde_json::from_str(row).map_err(|error| sqlx::Error::Decode(error.into()))
}
