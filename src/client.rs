//! The one HTTP client: a fixed URL, no redirect, no proxy unless one is set, verified certificates, and bounded
//! time and size.

use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, anyhow, ensure};
use reqwest::{
    Client, Proxy, Response, StatusCode, Url,
    header::{CONTENT_TYPE, HeaderMap, RETRY_AFTER},
    redirect::Policy,
};

use crate::{private_ca::Authorities, settings::Section, text};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
pub const CALL_TIMEOUT: Duration = Duration::from_secs(10);
const IDLE_CONNECTIONS: usize = 128;

/// Its URL may hold a secret, so no error repeats it.
#[derive(Clone)]
pub struct Endpoint {
    url: Url,
    client: Client,
}

pub struct Answer(Response);

pub fn parse_url(text: &str) -> Result<Url> {
    let url = Url::parse(text).context("not a URL")?;
    ensure!(matches!(url.scheme(), "http" | "https"), "the URL must begin with https:// or http://");
    Ok(url)
}

impl Endpoint {
    /// For payhook's own server.
    pub fn new(url: &str) -> Result<Self> {
        Self::build(parse_url(url)?, None, CALL_TIMEOUT, None)
    }

    /// It trusts only the authorities in the setting `ca_key`, or else the system's. `timeout` is for the whole call.
    pub fn configured(
        url: Url,
        timeout: Duration,
        proxy: Option<Url>,
        section: &mut Section,
        ca_key: &'static str,
    ) -> Result<Self> {
        let parse = |pem: &str| Authorities::parse(pem).context(r#"give certificates in PEM, or { file = "ca.pem" }"#);
        Self::build(url, section.secret_as(ca_key, parse), timeout, proxy)
            .map_err(|error| section.error(ca_key, &text::causes(&error)))
    }

    fn build(url: Url, authorities: Option<Authorities>, timeout: Duration, proxy: Option<Url>) -> Result<Self> {
        // This fails only if it was done before.
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds far faster than aws-lc")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let mut builder = Client::builder()
            .user_agent(concat!("payhook/", env!("CARGO_PKG_VERSION")))
            .redirect(Policy::none())
            .no_proxy()
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(timeout)
            .pool_max_idle_per_host(IDLE_CONNECTIONS)
            .pool_idle_timeout(Duration::from_secs(4));
        let uses_tls = proxy.iter().chain([&url]).any(|url| url.scheme() == "https");
        match authorities {
            Some(authorities) => builder = builder.tls_backend_preconfigured(authorities.client(true, None)?),
            None if !uses_tls => builder = builder.tls_certs_only([]),
            None => {}
        }
        if let Some(proxy) = proxy {
            builder = builder.proxy(Proxy::all(proxy).map_err(describe)?);
        }
        Ok(Self { url, client: builder.build().context("cannot load the certificate authorities")? })
    }

    pub async fn post(&self, headers: HeaderMap, body: Vec<u8>) -> Result<Answer> {
        let request = self.client.post(self.url.clone()).header(CONTENT_TYPE, "application/json");
        request.headers(headers).body(body).send().await.map(Answer).map_err(describe)
    }

    /// `query` is added to the one that the URL has.
    pub async fn get(&self, headers: HeaderMap, query: &[(&str, String)]) -> Result<Answer> {
        let mut url = self.url.clone();
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        self.client.get(url).headers(headers).send().await.map(Answer).map_err(describe)
    }
}

impl Answer {
    pub fn status(&self) -> StatusCode {
        self.0.status()
    }

    /// The header may give seconds or a date.
    pub fn retry_after(&self) -> Option<Duration> {
        parse_retry_after(self.0.headers().get(RETRY_AFTER)?.to_str().ok()?.trim(), SystemTime::now())
    }

    pub async fn body(mut self, max_bytes: usize) -> Result<Vec<u8>> {
        let mut body = Vec::new();
        while let Some(chunk) = self.0.chunk().await.map_err(describe)? {
            ensure!(body.len() + chunk.len() <= max_bytes, TooLarge(max_bytes));
            body.extend_from_slice(&chunk);
        }
        Ok(body)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the answer is larger than {0} bytes")]
pub struct TooLarge(usize);

fn parse_retry_after(text: &str, now: SystemTime) -> Option<Duration> {
    if let Ok(date) = httpdate::parse_http_date(text) {
        return date.duration_since(now).ok();
    }
    let seconds: f64 = text.parse().ok().filter(|_| text.starts_with(|c: char| c.is_ascii_digit()))?;
    Some(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// In plain words first, since support staff read it too.
fn describe(error: reqwest::Error) -> anyhow::Error {
    const CAUSES: [(&str, &str); 4] = [
        ("refused", "nothing is listening at its address"),
        ("dns error", "its host name cannot be found"),
        ("certificate", "its certificate is not accepted"),
        ("(Connect)", "no connection to it could be made"),
    ];
    if error.is_timeout() {
        return anyhow!("the call timed out");
    }
    let error = anyhow::Error::from(error.without_url());
    let plain = CAUSES.iter().find(|(sign, _)| text::causes(&error).contains(sign));
    let cause = text::printable(&error.root_cause().to_string());
    let cause = cause.split(" (os error").next().unwrap_or_default();
    anyhow!("{} ({cause})", plain.map_or("the connection broke off", |(_, plain)| plain))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        let now = httpdate::parse_http_date("Thu, 15 Jan 2026 09:30:00 GMT").unwrap();
        for (text, expected) in [
            ("120", Some(Duration::from_secs(120))),
            ("1.5", Some(Duration::from_millis(1500))),
            ("99999999999999999999999", Some(Duration::MAX)),
            ("Thu, 15 Jan 2026 09:31:30 GMT", Some(Duration::from_secs(90))),
            ("Thu, 15 Jan 2026 09:00:00 GMT", None),
            ("-5", None),
            ("NaN", None),
            ("soon", None),
        ] {
            assert_eq!(parse_retry_after(text, now), expected, "{text}");
        }
    }
}
