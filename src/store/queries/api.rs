//! What the application's API reads and does. Rows come as PostgreSQL's own JSON, with amounts as strings.

use anyhow::Result;
use serde::de::DeserializeOwned;
use sqlx::{PgConnection, query, query_as, query_scalar};

use super::actions::OrderName;
use crate::{
    domain::{Amount, Reason},
    store::Database,
};

/// A place in `needs_attention`: a time in microseconds, and a hash of the row.
pub type Place = (i64, i64);

pub async fn order<T: DeserializeOwned>(database: &Database, order: &OrderName<'_>) -> Result<Option<T>> {
    let json = database.run(async |tx| order_in(tx, order).await).await?;
    Ok(json.as_deref().map(serde_json::from_str).transpose()?)
}

pub async fn register<T: DeserializeOwned>(
    database: &Database,
    order: &OrderName<'_>,
    amount: Option<&Amount>,
    currency: Option<&str>,
) -> Result<T> {
    let expect =
        query("select payhook.expect_order($1, $2, $3, $4::numeric, $5)").bind(order.provider).bind(order.account);
    let expect = expect.bind(order.order_ref).bind(amount.map(Amount::as_str)).bind(currency);
    let json = database
        .run(async |tx| {
            expect.execute(&mut *tx).await?;
            order_in(tx, order).await
        })
        .await?;
    Ok(serde_json::from_str(json.as_deref().unwrap_or("null"))?)
}

async fn order_in(tx: &mut PgConnection, order: &OrderName<'_>) -> sqlx::Result<Option<String>> {
    let read =
        query_scalar("select payhook.order_as_json($1, $2, $3, $4)::text").bind(order.provider).bind(order.account);
    read.bind(order.order_ref).bind(order.direction).fetch_one(tx).await
}

pub async fn claim_resend(database: &Database, order: &OrderName<'_>) -> Result<bool> {
    let claim = query_scalar("select payhook.claim_resend($1, $2, $3)").bind(order.provider).bind(order.account);
    database.run(async |tx| claim.bind(order.order_ref).fetch_one(tx).await).await
}

pub async fn changes<T: DeserializeOwned>(database: &Database, after: &str, limit: i32) -> Result<Vec<T>> {
    let read =
        query_scalar("select payhook.as_json(c)::text from payhook.changes_after($1, $2) c").bind(after).bind(limit);
    let rows: Vec<String> = database.run(async |tx| read.fetch_all(tx).await).await?;
    Ok(rows.iter().map(|row| serde_json::from_str(row)).collect::<Result<_, _>>()?)
}

pub async fn feed_end(database: &Database) -> Result<i64> {
    let end = query_scalar("select coalesce(max(position), 0) from payhook.stored_changes");
    database.run(async |tx| end.fetch_one(tx).await).await
}

/// Up to `limit` rows after a place, and the place to go on from if there are more.
pub async fn attention<T: DeserializeOwned>(
    database: &Database,
    reason: Option<Reason>,
    after: Option<Place>,
    limit: i32,
) -> Result<(Vec<T>, Option<Place>)> {
    let (time, hash) = after.unwrap_or((i64::MIN, 0));
    let read = query_as(include_str!("sql/attention_page.sql")).bind(reason.map(<&str>::from)).bind(time).bind(hash);
    let rows: Vec<(String, i64, i64)> = database.run(async |tx| read.bind(limit + 1).fetch_all(tx).await).await?;
    let (page, more) = rows.split_at(rows.len().min(usize::try_from(limit)?));
    let next = page.last().filter(|_| !more.is_empty()).map(|&(_, time, hash)| (time, hash));
    Ok((page.iter().map(|(row, ..)| serde_json::from_str(row)).collect::<Result<_, _>>()?, next))
}
