//! Plays a made-up day at a small shop against the running server: mostly paid orders, and one of each common problem.

use std::net::SocketAddr;

use anyhow::{Result, ensure};
use serde_json::json;

use crate::{
    client::Endpoint,
    providers::{Accounts, Sample, SampleStatus},
    store::{Database, queries::demo},
};

/// How many orders have each story, their provider, and its statuses. `STATUS/AMOUNT/ID` names another amount, and an id
/// for a refund or a second payment. A status with a `!` is changed after it was signed, and so refused.
const STORIES: [(u32, &str, &str); 17] = [
    (1, "pagsmile", "PROCESSING SUCCESS/149.90"),
    (1, "pagsmile", "SUCCESS SUCCESS//2026011599"),
    (1, "pagsmile", "SUCCESS DISPUTE"),
    (1, "pagsmile", "SUCCESS REFUND_PROCESSING/80.00/R-1 REFUNDED/80.00/R-1"),
    (1, "pagsmile", "SUCCESS REFUND_PROCESSING/80.00/R-2 REFUND_REFUSED/80.00/R-2"),
    (1, "convergegate", "PENDING DECLINED COMPLETED"),
    (1, "convergegate", "PENDING ON_HOLD"),
    (1, "payout_gateway", "new processing partially_completed"),
    (2, "payout_gateway", "new processing"),
    (1, "pagsmile", "PROCESSING"),
    (3, "convergegate", "COMPLETED!"),
    (67, "pagsmile", "PROCESSING SUCCESS"),
    (11, "pagsmile", "PROCESSING EXPIRED"),
    (37, "convergegate", "PENDING COMPLETED"),
    (8, "convergegate", "PENDING DECLINED"),
    (22, "payout_gateway", "new processing completed"),
    (15, "pis", "pending completed"),
];
const HOUR_S: i32 = 3600;

/// Says how many webhooks it sent: none, if an earlier run has done this. Every run sends the same.
pub async fn fill(accounts: &Accounts, database: &Database, listen: SocketAddr) -> Result<usize> {
    if demo::has_order(database, "A-10001").await? {
        return Ok(0);
    }
    let (mut random, mut sent) = (fastrand::Rng::with_seed(7), Vec::new());
    let stories = STORIES.iter().flat_map(|(count, provider, story)| (0..*count).map(move |_| (provider, story)));
    for ((provider, story), number) in stories.zip(1..) {
        let account = accounts.chosen(provider, None)?;
        let endpoint = Endpoint::new(&format!("http://{listen}{}", account.path(account.token())))?;
        let order = format!("{}-{}", if *provider == "payout_gateway" { "P" } else { "A" }, 10_000 + number);
        let total = format!("{}.90", random.u32(160..480));
        // The payouts that never end are old enough to be stuck.
        let age_s = if *story == "new processing" { 26 * HOUR_S } else { random.i32(600..23 * HOUR_S) };
        for (step, place) in story.split(' ').zip(0..) {
            let mut parts = step.trim_end_matches('!').split('/');
            let status = SampleStatus::Named(parts.next().unwrap_or_default());
            let amount = parts.next().filter(|amount| !amount.is_empty()).unwrap_or(&total);
            let mut body =
                account.protocol.sample(&Sample { account: &account.name, order: &order, status, amount })?;
            body["customer"] = json!({ "email": format!("customer{number}@example.com") });
            if let Some(id) = parts.next() {
                body[if step.starts_with("REFUND") { "out_request_no" } else { "trade_no" }] = id.into();
            }
            let mut signed = account.protocol.sign(serde_json::to_vec(&body)?)?;
            signed.body.extend(step.ends_with('!').then_some(b'\n'));
            let status = endpoint.post(account.provider.headers_for(&signed)?, signed.body.clone()).await?.status();
            ensure!(
                status.is_success() != step.ends_with('!'),
                "a webhook for {} was answered {status}",
                account.title()
            );
            sent.push((signed.body, age_s - place * 90));
        }
        demo::expect_order(database, account, &order, &total).await?;
    }
    // The server writes its counts down once a second, and those too must be moved into the past.
    tokio::time::sleep(std::time::Duration::from_millis(1500)).await;
    demo::backdate(database, &sent).await.map(|()| sent.len())
}
