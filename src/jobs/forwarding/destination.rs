//! A `[forward]` section, and one call to it, signed by the Standard Webhooks specification.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};
use base64::{
    Engine,
    engine::general_purpose::{STANDARD, STANDARD_PAD_INDIFFERENT},
};
use reqwest::header::HeaderMap;
use tokio::time::timeout;

use crate::{
    client::{Answer, Endpoint, parse_url},
    providers::MacKey,
    settings::{Section, parse_age},
    store::queries::deliveries::Failure,
};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_TIMEOUT: Duration = Duration::from_secs(120);
const MAX_CALLS: usize = 512;
/// The least that the specification recommends.
const SOUND_KEY_BYTES: usize = 24;
const MAX_RETRY_AFTER: Duration = Duration::from_secs(3600);
const MAX_ANSWER_BYTES: usize = 64 << 10;
const WAIT_FOR_BODY: Duration = Duration::from_secs(1);

pub struct Destination {
    pub name: String,
    /// Under way at once, from one replica.
    pub(super) max_calls: usize,
    pub(super) timeout: Duration,
    endpoint: Endpoint,
    keys: Vec<MacKey>,
}

impl Destination {
    pub fn new(name: String, section: &mut Section) -> Result<Self> {
        let url =
            section.secret_as("url", parse_url).ok_or_else(|| section.error("url", "this setting is required"))?;
        let keys = section.require("secrets").secrets("secrets", |secret| {
            let key = secret.strip_prefix("whsec_").and_then(|key| STANDARD_PAD_INDIFFERENT.decode(key).ok());
            key.filter(|key| !key.is_empty()).context("expected whsec_ followed by Base64")
        });
        if keys.iter().any(|key| key.len() < SOUND_KEY_BYTES) {
            section.warn(
                "secrets",
                "a key under 24 bytes can be guessed; make one with: echo \"whsec_$(openssl rand -base64 32)\"",
            );
        }
        let timeout = section.parsed("timeout", parse_timeout).unwrap_or(DEFAULT_TIMEOUT);
        let max_calls = section.parsed("max_calls", |text| {
            text.parse().ok().filter(|calls| (1..=MAX_CALLS).contains(calls)).context("expected a number from 1 to 512")
        });
        let endpoint = Endpoint::configured(url, timeout, None, section, "ca")?;
        let keys = keys.iter().map(|key| MacKey::new(key)).collect::<Result<_>>()?;
        Ok(Self { name, max_calls: max_calls.unwrap_or(MAX_CALLS), timeout, endpoint, keys })
    }

    pub(super) async fn send(&self, position: i64, message: String) -> Result<(), Failure> {
        let answer = self.post(position, message).await;
        let answer = answer.map_err(|error| Failure { error: error.to_string(), retry_after: None })?;
        let (status, retry_after) = (answer.status(), answer.retry_after().map(|wait| wait.min(MAX_RETRY_AFTER)));
        // Only the status counts. The body is read so that the connection can be used again.
        let _ = timeout(WAIT_FOR_BODY, answer.body(MAX_ANSWER_BYTES)).await;
        match status.is_success() {
            true => Ok(()),
            false => Err(Failure { error: format!("HTTP {}", status.as_u16()), retry_after }),
        }
    }

    async fn post(&self, position: i64, message: String) -> Result<Answer> {
        let headers = self.signed_headers(&format!("msg_{position}"), &message)?;
        self.endpoint.post(headers, message.into()).await
    }

    fn signed_headers(&self, id: &str, message: &str) -> Result<HeaderMap> {
        let now_s = SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs();
        let signed = format!("{id}.{now_s}.{message}");
        let signatures: Vec<_> =
            self.keys.iter().map(|key| format!("v1,{}", STANDARD.encode(key.sign(signed.as_bytes())))).collect();
        let mut headers = HeaderMap::new();
        headers.insert("webhook-id", id.try_into()?);
        headers.insert("webhook-timestamp", now_s.into());
        headers.insert("webhook-signature", signatures.join(" ").try_into()?);
        Ok(headers)
    }
}

fn parse_timeout(text: &str) -> Result<Duration> {
    let timeout = parse_age(text)?;
    ensure!((Duration::from_secs(1)..=MAX_TIMEOUT).contains(&timeout), "expected a time from 1s to 2m");
    Ok(timeout)
}
