//! Plays the made-up day of `demo_day` against the running server.

use std::net::SocketAddr;

use anyhow::{Context, Result, ensure};

use super::demo_day::{self, Webhook};
use crate::{
    client::{Endpoint, parse_url},
    providers::{Account, Accounts, Sample, SampleStatus},
    store::{Database, queries::demo},
};

/// Says how many webhooks it sent: none, if an earlier run has done this.
pub async fn fill(accounts: &Accounts, database: &Database, listen: SocketAddr) -> Result<usize> {
    let webhooks = demo_day::webhooks();
    if demo::has_order(database, demo_day::FIRST_ORDER).await? {
        return Ok(0);
    }
    let (mut bodies, mut ages_s) = (Vec::new(), Vec::new());
    for webhook in &webhooks {
        let account = accounts.chosen(webhook.provider, None)?;
        bodies.push(send(account, webhook, listen).await.with_context(|| account.title())?);
        ages_s.push(webhook.age_s);
        if let Some(amount) = &webhook.expected {
            demo::expect_order(database, account, &webhook.order, amount).await?;
        }
    }
    demo::backdate(database, bodies, ages_s).await?;
    Ok(webhooks.len())
}

/// Returns the body as it was sent.
async fn send(account: &Account, webhook: &Webhook, listen: SocketAddr) -> Result<Vec<u8>> {
    let Webhook { order, status, amount, .. } = webhook;
    let mut body = account.protocol.sample(&Sample {
        account: &account.name,
        order,
        status: SampleStatus::Named(status),
        amount,
    })?;
    if let Some(fields) = body.as_object_mut() {
        fields.extend(webhook.fields.clone());
    }
    let mut signed = account.protocol.sign(serde_json::to_vec(&body)?)?;
    if webhook.is_tampered {
        signed.body.push(b'\n');
    }
    let headers = account.provider.headers_for(&signed)?;
    let url = parse_url(&format!("http://{listen}{}", account.path(account.token())))?;
    let status = Endpoint::new(url, None)?.post(headers, signed.body.clone()).await?.status();
    ensure!(status.is_success() != webhook.is_tampered, "a demo webhook was answered {status}");
    Ok(signed.body)
}
