//! What the stored events say about the payments that an answer names.

use anyhow::Result;
use sqlx::query_as;

use crate::{domain::Reading, providers::Account, store::Database};

pub struct StoredReading {
    pub reading: Reading,
    pub is_void: bool,
}

type Row = (Option<String>, Option<String>, Option<String>, Option<String>, Option<String>, bool);

/// The readings of the payments in `answers`. For an answer that names no payment, those like it of its order.
pub async fn stored_readings(
    database: &Database,
    account: &Account,
    answers: &[&Reading],
) -> Result<Vec<StoredReading>> {
    let payment_ids: Vec<_> = answers.iter().filter_map(|answer| answer.payment_id.as_deref()).collect();
    let without_id = answers.iter().filter(|answer| answer.payment_id.is_none());
    let order_refs: Vec<_> = without_id.filter_map(|answer| answer.order_ref.as_deref()).collect();
    let read = query_as(include_str!("stored_readings.sql")).bind(account.provider.name).bind(&account.name);
    let rows: Vec<Row> = database.run(async |tx| read.bind(payment_ids).bind(order_refs).fetch_all(tx).await).await?;
    let reading = |(payment_id, order_ref, status, unreadable, facts, is_void): Row| {
        // Facts that this release cannot read vouch for nothing, and stop nothing.
        let facts = facts.and_then(|facts| serde_json::from_str(&facts).ok());
        StoredReading { reading: Reading { payment_id, order_ref, status, unreadable, facts }, is_void }
    };
    Ok(rows.into_iter().map(reading).collect())
}
