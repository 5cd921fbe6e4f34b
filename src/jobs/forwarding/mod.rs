//! Posts each change to the merchant's application, signed by the Standard Webhooks specification.

use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use anyhow::{Context, Result, ensure};
use base64::{
    Engine,
    engine::general_purpose::{STANDARD, STANDARD_PAD_INDIFFERENT},
};
use reqwest::header::HeaderMap;
use tokio::{
    task::JoinSet,
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use crate::{
    client::{CALL_TIMEOUT, Endpoint, parse_url},
    providers::MacKey,
    settings::Section,
    store::{Database, queries::deliveries},
    telemetry::metrics,
};

/// For each destination, on each replica.
const CALLS_AT_ONCE: usize = 64;
const POLL_EVERY: Duration = Duration::from_millis(250);
const TURN_TIMEOUT: Duration = Duration::from_secs(5);
/// Outlasts the turn that claimed a change and its call, so two replicas do not send it at once.
const LEASE: Duration = CALL_TIMEOUT.saturating_add(TURN_TIMEOUT).saturating_add(TURN_TIMEOUT);
const MAX_ANSWER_BYTES: usize = 64 << 10;

pub struct Destination {
    pub name: String,
    endpoint: Endpoint,
    keys: Vec<MacKey>,
}

impl Destination {
    pub fn new(name: String, mut section: Section) -> Result<Self> {
        let url = section.secret_as("url", parse_url)?.ok_or_else(|| section.missing("url"))?;
        let keys = section.required_secrets("secrets", |secret| {
            let key = secret.strip_prefix("whsec_").and_then(|key| STANDARD_PAD_INDIFFERENT.decode(key).ok());
            MacKey::new(&key.filter(|key| !key.is_empty()).context("expected whsec_ followed by Base64")?)
        })?;
        let endpoint = Endpoint::configured(url, &mut section, "ca")?;
        section.finish()?;
        Ok(Self { name, endpoint, keys })
    }

    async fn send(&self, position: i64, message: String) -> Result<()> {
        let (id, now_s) = (format!("msg_{position}"), SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs());
        let signed = format!("{id}.{now_s}.{message}");
        let signatures: Vec<_> =
            self.keys.iter().map(|key| format!("v1,{}", STANDARD.encode(key.sign(signed.as_bytes())))).collect();
        let mut headers = HeaderMap::new();
        headers.insert("webhook-id", id.try_into()?);
        headers.insert("webhook-timestamp", now_s.into());
        headers.insert("webhook-signature", signatures.join(" ").try_into()?);
        let answer = self.endpoint.post(headers, message.into()).await?;
        let status = answer.status();
        // Only the status counts. The body is read so that the connection can be used again.
        let _ = answer.body(MAX_ANSWER_BYTES).await;
        ensure!(status.is_success(), "HTTP {}", status.as_u16());
        Ok(())
    }

    async fn attempt(self: Arc<Self>, position: i64, message: String) -> deliveries::Attempt {
        let error = self.send(position, message).await.err().map(|error| error.to_string());
        metrics::calls::delivery(&self.name, if error.is_none() { "delivered" } else { "failed" });
        if let Some(error) = &error {
            tracing::warn!(destination = self.name, position, error, "delivery failed");
        }
        (position, error)
    }
}

/// Runs until `stop` is cancelled and the calls under way are settled.
pub async fn forward(database: Database, destination: Destination, stop: CancellationToken) {
    let (destination, mut calls, mut unsettled) = (Arc::new(destination), JoinSet::new(), Vec::new());
    loop {
        let wanted = if stop.is_cancelled() { 0 } else { CALLS_AT_ONCE - calls.len() };
        let turn = deliveries::take_turn(&database, &destination.name, &unsettled, wanted, LEASE);
        match timeout(TURN_TIMEOUT, turn).await.map_err(Into::into).flatten() {
            Ok(claimed) => {
                unsettled.clear();
                for (position, message) in claimed {
                    calls.spawn(destination.clone().attempt(position, message));
                }
            }
            Err(error) => {
                metrics::database_error("forward", &error);
                sleep(Duration::from_secs(1)).await;
            }
        }
        if wanted == 0 && calls.is_empty() {
            return;
        }
        tokio::select! {
            Some(Ok(attempt)) = calls.join_next() => unsettled.push(attempt),
            () = sleep(POLL_EVERY) => {}
        }
        unsettled.extend(std::iter::from_fn(|| calls.try_join_next()).flatten());
    }
}
