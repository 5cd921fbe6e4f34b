//! Today's views and functions, one file each, with their comments and rights.
//!
//! Merchants build on them, so a file replaces in place, adds columns only at the end, and drops nothing with CASCADE.

mod calls;
mod lookups;

use anyhow::Result;
use serde_json::{Value, json};
use sha2::{Digest, Sha384};
use sqlx::{PgConnection, query, query_scalar, raw_sql};

use crate::providers::ALL;

/// Raise it in each release that changes a file. An older release then leaves the newer set alone.
const VERSION: i32 = 2;

/// Each file comes after those that it uses.
const FILES: [&[&str]; 6] = [ORDERS, FEED_AND_RULES, calls::FILES, ATTENTION, WRITES, lookups::FILES];

const ORDERS: &[&str] = &[
    include_str!("access/role_levels.sql"),
    include_str!("access/offer.sql"),
    include_str!("access/grant_access.sql"),
    include_str!("access/actor.sql"),
    include_str!("orders/provider_name.sql"),
    include_str!("orders/accounts.sql"),
    include_str!("orders/shop_peers.sql"),
    include_str!("orders/order_accounts.sql"),
    include_str!("orders/json_or_null.sql"),
    include_str!("orders/events.sql"),
    include_str!("orders/payments.sql"),
    include_str!("orders/is_paid.sql"),
    include_str!("orders/attempt_rank.sql"),
    include_str!("orders/best_attempts.sql"),
    include_str!("orders/best_attempt.sql"),
    include_str!("orders/orders_named.sql"),
    include_str!("orders/registration.sql"),
    include_str!("orders/has_events.sql"),
    include_str!("orders/expect_order.sql"),
    include_str!("orders/payments_named.sql"),
    include_str!("orders/events_named.sql"),
    include_str!("orders/keep_erased.sql"),
];

const FEED_AND_RULES: &[&str] = &[
    include_str!("attention/event_problems.sql"),
    include_str!("attention/payment_problems.sql"),
    include_str!("attention/amount_differs.sql"),
    include_str!("attention/registration_problems.sql"),
    include_str!("attention/doubts.sql"),
    include_str!("attention/has_no_open_doubt.sql"),
    include_str!("orders/attempts.sql"),
    include_str!("orders/orders.sql"),
    include_str!("feed/changes.sql"),
    include_str!("feed/changes_after.sql"),
    include_str!("feed/claim_positions.sql"),
    include_str!("feed/append_changes.sql"),
];

const ATTENTION: &[&str] = &[
    include_str!("review/may_have_doubt.sql"),
    include_str!("review/is_plain.sql"),
    include_str!("review/unreviewed_orders.sql"),
    include_str!("attention/count_events_up_to.sql"),
    include_str!("attention/seen_so_far.sql"),
    include_str!("attention/is_hidden.sql"),
    include_str!("attention/hide.sql"),
    include_str!("attention/order_problems_now.sql"),
    include_str!("attention/item_problems.sql"),
    include_str!("attention/open_problems.sql"),
    include_str!("attention/needs_attention.sql"),
    include_str!("attention/reason_name.sql"),
    include_str!("attention/acknowledge.sql"),
    include_str!("attention/acknowledge_all.sql"),
    include_str!("attention/clear_order.sql"),
    include_str!("review/registration_changed.sql"),
    include_str!("review/reading_changed.sql"),
    include_str!("review/date_orders.sql"),
    include_str!("review/review_acknowledged.sql"),
    include_str!("review/review_order.sql"),
    include_str!("review/review_orders.sql"),
    include_str!("review/queue_unreviewed.sql"),
    include_str!("review/save_accounts.sql"),
    include_str!("orders/order_story.sql"),
];

const WRITES: &[&str] = &[
    include_str!("write/payment_for_fold.sql"),
    include_str!("write/read_batch.sql"),
    include_str!("write/check_writable.sql"),
    include_str!("write/advance_sequences.sql"),
    include_str!("review/has_history.sql"),
    include_str!("review/batch_needs_review.sql"),
    include_str!("review/queue_reviews.sql"),
    include_str!("write/step_for.sql"),
    include_str!("write/leave_order.sql"),
    include_str!("write/store_events.sql"),
    include_str!("released/write_batch.sql"),
    include_str!("released/guard_reading.sql"),
    include_str!("released/is_acknowledged.sql"),
];

/// Whether this build's set should be installed: there is none, an older one, or another build's of the same version.
pub(super) async fn is_due(tx: &mut PgConnection) -> Result<bool> {
    if query_scalar("select to_regclass('payhook.definitions') is null").fetch_one(&mut *tx).await? {
        return Ok(true);
    }
    let due =
        "select not exists (select from payhook.definitions where version > $1 or (version = $1 and checksum = $2))";
    Ok(query_scalar(due).bind(VERSION).bind(checksum()).fetch_one(tx).await?)
}

/// Call this inside a transaction, so that readers see all of the old set or all of the new.
pub(super) async fn install(tx: &mut PgConnection) -> Result<()> {
    for file in FILES.concat() {
        raw_sql(file).execute(&mut *tx).await?;
    }
    raw_sql("delete from payhook.definitions; delete from payhook.amount_rules").execute(&mut *tx).await?;
    query("insert into payhook.definitions values (true, $1, $2)")
        .bind(VERSION)
        .bind(checksum())
        .execute(&mut *tx)
        .await?;
    let rules = query(
        "insert into payhook.amount_rules select * from jsonb_populate_recordset(null::payhook.amount_rules, $1::jsonb)",
    );
    rules.bind(amount_rules()).execute(tx).await?;
    Ok(())
}

/// The rows of `payhook.amount_rules`, as JSON.
fn amount_rules() -> String {
    let rows = ALL.iter().flat_map(|provider| {
        provider.amount_rules.iter().map(|rule| {
            json!({
                "provider": provider.name,
                "direction": rule.direction,
                "least_share": rule.least_share,
                "most_share": rule.most_share,
            })
        })
    });
    Value::from_iter(rows).to_string()
}

fn checksum() -> Vec<u8> {
    FILES.concat().iter().fold(Sha384::new(), Digest::chain_update).chain_update(amount_rules()).finalize().to_vec()
}
