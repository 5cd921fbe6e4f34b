//! Today's views and functions, with their comments and rights. `verdict/judge.sql` says why an order is cleared.
//!
//! Merchants build on them, so a file replaces in place, adds columns only at the end, and drops nothing with CASCADE.

mod constants;

use anyhow::Result;
use sha2::{Digest, Sha384};
use sqlx::{AssertSqlSafe, PgConnection, query, query_scalar, raw_sql};

/// Raise it in each release that changes a file. An older release then leaves the newer set alone.
const VERSION: i32 = 3;

/// Each file comes after those that it uses.
const FILES: &[&str] = &[
    include_str!("access/role_levels.sql"),
    include_str!("access/offer.sql"),
    include_str!("access/grant_access.sql"),
    include_str!("access/actor.sql"),
    include_str!("orders/names.sql"),
    include_str!("orders/order_accounts.sql"),
    include_str!("orders/accounts.sql"),
    include_str!("orders/save_accounts.sql"),
    include_str!("orders/json_or_null.sql"),
    include_str!("orders/events.sql"),
    include_str!("orders/payments.sql"),
    include_str!("orders/movements.sql"),
    include_str!("orders/best_attempt.sql"),
    include_str!("orders/registration.sql"),
    include_str!("orders/expect_order.sql"),
    include_str!("orders/cancel_order.sql"),
    include_str!("orders/payments_named.sql"),
    include_str!("orders/events_named.sql"),
    include_str!("orders/keep_erased.sql"),
    include_str!("attention/event_problems.sql"),
    include_str!("attention/payment_problems.sql"),
    include_str!("attention/late_problems.sql"),
    include_str!("attention/is_hidden.sql"),
    include_str!("verdict/facts.sql"),
    include_str!("verdict/judge.sql"),
    include_str!("verdict/advice.sql"),
    include_str!("review/cached_verdict.sql"),
    include_str!("review/assess.sql"),
    include_str!("orders/orders.sql"),
    include_str!("feed/changes_after.sql"),
    include_str!("feed/cursor_at.sql"),
    include_str!("feed/append_changes.sql"),
    include_str!("calls/deliveries.sql"),
    include_str!("calls/retry_deliveries.sql"),
    include_str!("calls/resend_deliveries.sql"),
    include_str!("calls/queue_deliveries.sql"),
    include_str!("calls/settle_deliveries.sql"),
    include_str!("calls/hurry_deliveries.sql"),
    include_str!("calls/rewind_deliveries.sql"),
    include_str!("calls/claim_deliveries.sql"),
    include_str!("calls/delivery_turn.sql"),
    include_str!("calls/delivery_messages.sql"),
    include_str!("calls/status_calls.sql"),
    include_str!("attention/needs_attention.sql"),
    include_str!("attention/count_problems.sql"),
    include_str!("attention/acknowledge.sql"),
    include_str!("verdict/clear_order.sql"),
    include_str!("verdict/withdraw_clearance.sql"),
    include_str!("orders/claim_resend.sql"),
    include_str!("orders/order_story.sql"),
    include_str!("orders/order_as_json.sql"),
    include_str!("review/causes.sql"),
    include_str!("review/date_orders.sql"),
    include_str!("review/queue_reviews.sql"),
    include_str!("review/review.sql"),
    include_str!("review/sweep.sql"),
    include_str!("write/read_batch.sql"),
    include_str!("write/check_writable.sql"),
    include_str!("write/advance_sequences.sql"),
    include_str!("write/step_for.sql"),
    include_str!("write/store_batch.sql"),
    include_str!("lookups/rights.sql"),
    include_str!("lookups/rejection_evidence.sql"),
    include_str!("../format_2/old_replica.sql"),
    include_str!("finish/triggers.sql"),
    include_str!("finish/plans.sql"),
    include_str!("finish/rights.sql"),
];

/// These come after what is stored has been converted.
const LAST_FILES: &[&str] = &[include_str!("../format_2/old_jobs.sql"), include_str!("finish/comments.sql")];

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
    let is_older = query_scalar("select to_regclass('payhook.watched_orders') is not null").fetch_one(&mut *tx).await?;
    let if_older = |file| if is_older { file } else { "" };
    let own_names =
        query("select set_config('payhook.functions', $1::text, true), set_config('payhook.views', $2::text, true)");
    own_names.bind(names_of("function")).bind(names_of("view")).execute(&mut *tx).await?;

    raw_sql(if_older(include_str!("../format_2/before_install.sql"))).execute(&mut *tx).await?;
    raw_sql(AssertSqlSafe(constants::sql())).execute(&mut *tx).await?;
    for file in [FILES, &[if_older(include_str!("../format_2/after_install.sql"))], LAST_FILES].concat() {
        raw_sql(file).execute(&mut *tx).await?;
    }
    // The cache holds the answers of another rule. Before there were definitions, the feed had no `cleared` to correct.
    let record = query(
        "with replaced as (delete from payhook.definitions returning true)
         insert into payhook.review_sweeps (cause, happened_at)
         select case when exists (table replaced) then 'new_rule' else 'attention' end::payhook.cause, '-infinity'",
    );
    record.execute(&mut *tx).await?;
    query("insert into payhook.definitions values (true, $1, $2)").bind(VERSION).bind(checksum()).execute(tx).await?;
    Ok(())
}

fn whole() -> String {
    constants::sql() + &[FILES, LAST_FILES].concat().concat()
}

/// The functions or the views that are payhook's own. A merchant may have put others in the schema.
fn names_of(kind: &str) -> Vec<String> {
    let name = |rest: &str| rest.split(['(', ' ']).next().map(String::from);
    whole().split(&format!("create or replace {kind} payhook.")).skip(1).filter_map(name).collect()
}

fn checksum() -> Vec<u8> {
    Sha384::digest(whole()).to_vec()
}
