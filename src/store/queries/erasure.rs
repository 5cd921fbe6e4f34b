//! Removing one order's bodies. Each one's hash is kept, so that a redelivery that is refused does not bring it back.

use anyhow::Result;
use sqlx::{query_as, query_scalar};

use super::orders::Target;
use crate::store::Database;

/// The provider, account and id of each payment that the target means.
pub async fn payments_named(database: &Database, target: &Target) -> Result<Vec<(String, String, String)>> {
    let found = target.bind(query_as(
        "select distinct provider, account, payment_id
         from payhook.stored_events e left join payhook.stored_payments p using (payment_id, provider, account)
         where e.id = any (array(select payhook.events_named($1, $2, $3))) and payment_id is not null
             and (coalesce(p.order_ref, $1) = $1 or payment_id = $1)",
    ));
    database.run(async |tx| found.fetch_all(tx).await).await
}

pub async fn events_named(database: &Database, target: &Target) -> Result<Vec<i64>> {
    let found = target.bind(query_as("select payhook.events_named($1, $2, $3)"));
    Ok(database.run(async |tx| found.fetch_all(tx).await).await?.into_iter().map(|(id,)| id).collect())
}

/// The events of a payment, unless it or they are known to belong to another order.
pub async fn events_of_payment(
    database: &Database,
    provider: &str,
    account: Option<&str>,
    payment_id: &str,
    order_ref: &str,
) -> Result<Vec<i64>> {
    let found = query_scalar(
        "select e.id from payhook.stored_events e left join payhook.stored_payments p using (payment_id, provider, account)
         where (e.payment_id, e.provider, e.account) = ($3, $1, coalesce($2, e.account))
             and coalesce(p.order_ref, e.order_ref, $4) = $4",
    );
    database
        .run(async |tx| found.bind(provider).bind(account).bind(payment_id).bind(order_ref).fetch_all(tx).await)
        .await
}

/// Whether a payment is stored under another order.
pub async fn has_another_order(database: &Database, provider: &str, payment_id: &str, order_ref: &str) -> Result<bool> {
    let found = query_scalar(
        "select exists (select from payhook.stored_payments where (payment_id, provider) = ($2, $1) and order_ref <> $3)",
    );
    database.run(async |tx| found.bind(provider).bind(payment_id).bind(order_ref).fetch_one(tx).await).await
}

/// The next bodies after the id `after` that were too broken to yield an order ref, with id, provider and account.
pub async fn broken_bodies(database: &Database, after: i64) -> Result<Vec<(i64, String, String, Vec<u8>)>> {
    let page = query_as(
        "select id, provider, account, body from payhook.stored_events
         where unreadable is not null and facts is null and order_ref is null and body is not null and id > $1
         order by id limit 20",
    );
    database.run(async |tx| page.bind(after).fetch_all(tx).await).await
}

/// Says how many events still had a body, and how many rejections were removed.
pub async fn erase(database: &Database, events: &[i64], rejections: &[i64]) -> Result<(i64, i64)> {
    let erase = query_as(include_str!("sql/erase.sql")).bind(events).bind(rejections);
    database.run(async |tx| erase.fetch_one(tx).await).await
}
