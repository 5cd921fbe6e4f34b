//! Today's views and functions, with their comments and rights. `orders/rule.sql` says why an order is cleared, and
//! `schema.sql` shows the tables.
//!
//! Merchants build on them, so a file replaces in place, adds columns only at the end, and drops nothing with CASCADE.

mod constants;

use std::sync::LazyLock;

use anyhow::Result;
use sha2::{Digest, Sha384};
use sqlx::{AssertSqlSafe, PgConnection, query, query_scalar, raw_sql};

/// The storage format that this release writes.
pub const FORMAT: i32 = 4;

/// Each file comes after those that it uses.
const FILES: &[&str] = &[
    include_str!("access.sql"),
    include_str!("names.sql"),
    include_str!("audit.sql"),
    include_str!("accounts.sql"),
    include_str!("events.sql"),
    include_str!("payments.sql"),
    include_str!("rejections.sql"),
    include_str!("status_calls.sql"),
    include_str!("orders/registrations.sql"),
    include_str!("orders/rule.sql"),
    include_str!("orders/facts.sql"),
    include_str!("orders/advice.sql"),
    include_str!("attention/problems.sql"),
    include_str!("orders/judge.sql"),
    include_str!("orders/marks.sql"),
    include_str!("attention/hidden.sql"),
    include_str!("feed.sql"),
    include_str!("orders/refresh.sql"),
    include_str!("orders/orders.sql"),
    include_str!("orders/settings.sql"),
    include_str!("orders/clearances.sql"),
    include_str!("forwarding/deliveries.sql"),
    include_str!("forwarding/retry_deliveries.sql"),
    include_str!("forwarding/resend_deliveries.sql"),
    include_str!("forwarding/queue_deliveries.sql"),
    include_str!("forwarding/settle_deliveries.sql"),
    include_str!("forwarding/hurry_deliveries.sql"),
    include_str!("forwarding/rewind_deliveries.sql"),
    include_str!("forwarding/claim_deliveries.sql"),
    include_str!("forwarding/delivery_turn.sql"),
    include_str!("forwarding/delivery_messages.sql"),
    include_str!("attention/needs_attention.sql"),
    include_str!("attention/acknowledge.sql"),
    include_str!("books.sql"),
    include_str!("orders/story.sql"),
    include_str!("write/payment_for_fold.sql"),
    include_str!("write/check_writable.sql"),
    include_str!("write/advance_sequences.sql"),
    include_str!("write/step_for.sql"),
    include_str!("write/store_batch.sql"),
    include_str!("finish.sql"),
];

static WHOLE: LazyLock<String> = LazyLock::new(|| constants::fill_in(&FILES.concat()));

/// Whether this very build's set is installed. It needs every migration.
pub(super) async fn is_installed(tx: &mut PgConnection) -> Result<bool> {
    let found = query_scalar("select exists (select from payhook.definitions where checksum = $1)");
    Ok(found.bind(checksum()).fetch_one(tx).await?)
}

/// Call this inside a transaction, so that readers see all of the old set or all of the new.
pub(super) async fn install(tx: &mut PgConnection) -> Result<()> {
    raw_sql(AssertSqlSafe(WHOLE.as_str())).execute(&mut *tx).await?;
    // The stored orders were judged by another rule.
    let outdate =
        "update payhook.rule_versions set current = current + 1, installed = current + 1, changed_at = '-infinity';
        delete from payhook.definitions";
    raw_sql(outdate).execute(&mut *tx).await?;
    query("insert into payhook.definitions values (true, $1, $2)").bind(FORMAT).bind(checksum()).execute(tx).await?;
    Ok(())
}

fn checksum() -> Vec<u8> {
    Sha384::digest(&*WHOLE).to_vec()
}
