//! Which orders to ask the gateway about, and what it answered.

use anyhow::Result;
use sqlx::{query, query_scalar};
use tokio::time::Instant;

use crate::providers::{Account, Genuine};
use crate::store::{Database, write::facts_json};

/// The next 1,000 open orders after `after`. With `only_due`, those whose turn in the sweep has come.
pub async fn open_orders(database: &Database, account: &Account, after: &str, only_due: bool) -> Result<Vec<String>> {
    let page = query_scalar(include_str!("sql/status_checks_due.sql")).bind(account.provider.name).bind(&account.name);
    database.run(async |tx| page.bind(after).bind(only_due).fetch_all(tx).await).await
}

/// Whether a stored event says the same already, in whatever bytes.
pub async fn is_old_news(database: &Database, message: &Genuine) -> Result<bool> {
    let (account, reading) = (&message.account, &message.reading);
    let found = query_scalar(
        "select exists (
             select from payhook.stored_events where (order_ref, provider, account) = ($1, $2, $3)
                 and (payment_id, provider_status, unreadable, facts) is not distinct from ($4, $5, $6, $7))",
    );
    let found = found.bind(&reading.order_ref).bind(account.provider.name).bind(&account.name);
    let found =
        found.bind(&reading.payment_id).bind(&reading.status).bind(&reading.unreadable).bind(facts_json(reading)?);
    database.run(async |tx| found.fetch_one(tx).await).await
}

/// Notes a call, dated `began`.
pub async fn record(
    database: &Database,
    account: &Account,
    order_ref: &str,
    began: Instant,
    result: &str,
) -> Result<()> {
    let upsert = query(
        "insert into payhook.status_checks as s
         select $1, $2, $3, began, $5, case when $5 = 'not_found' then began end
         from (select now() - $4 * interval '1 second') t (began)
         on conflict on constraint status_checks_key do update set asked_at = excluded.asked_at, result = $5,
             not_found_at = case when $5 <> 'found' then greatest(excluded.not_found_at, s.not_found_at) end",
    );
    let upsert = upsert.bind(account.provider.name).bind(&account.name).bind(order_ref);
    database.run(async |tx| upsert.bind(began.elapsed().as_secs_f64()).bind(result).execute(tx).await).await.map(drop)
}
