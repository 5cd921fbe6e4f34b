//! The one HTTP client: a fixed URL, no redirect, no proxy, verified certificates, bounded time and size.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use reqwest::{
    Certificate, Client, Method, Response, StatusCode, Url,
    header::{CONTENT_TYPE, HeaderMap, RETRY_AFTER},
    redirect::Policy,
};

use crate::{settings::Section, text};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// For the whole call, the answer's body included.
pub const CALL_TIMEOUT: Duration = Duration::from_secs(10);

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
    /// With `authorities`, only they are trusted; otherwise the system's are.
    pub fn new(url: Url, authorities: Option<Vec<Certificate>>) -> Result<Self> {
        // This fails only if it was done before.
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds far faster than aws-lc")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let mut builder = Client::builder()
            .user_agent(concat!("payhook/", env!("CARGO_PKG_VERSION")))
            .redirect(Policy::none())
            .no_proxy()
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(CALL_TIMEOUT)
            .pool_idle_timeout(Duration::from_secs(4));
        if authorities.is_some() || url.scheme() == "http" {
            builder = builder.tls_certs_only(authorities.unwrap_or_default());
        }
        Ok(Self { url, client: builder.build().context("cannot load the certificate authorities")? })
    }

    /// With the authorities in the setting `ca_key`, if that is set.
    pub fn configured(url: Url, section: &mut Section, ca_key: &'static str) -> Result<Self> {
        let authorities = section.secret_as(ca_key, |pem| {
            let found = Certificate::from_pem_bundle(pem.as_bytes()).ok().filter(|found| !found.is_empty());
            found.context(r#"expected certificates in PEM, or { file = "ca.pem" }"#)
        })?;
        Self::new(url, authorities).map_err(|error| section.error(ca_key, &text::causes(&error)))
    }

    pub async fn post(&self, headers: HeaderMap, body: Vec<u8>) -> Result<Answer> {
        let request = self.client.post(self.url.clone()).header(CONTENT_TYPE, "application/json");
        request.headers(headers).body(body).send().await.map(Answer).map_err(describe)
    }

    pub async fn get(&self) -> Result<Answer> {
        self.client.request(Method::GET, self.url.clone()).send().await.map(Answer).map_err(describe)
    }
}

impl Answer {
    pub fn status(&self) -> StatusCode {
        self.0.status()
    }

    pub fn retry_after(&self) -> Option<Duration> {
        self.0.headers().get(RETRY_AFTER)?.to_str().ok()?.trim().parse().ok().map(Duration::from_secs)
    }

    pub async fn body(mut self, max_bytes: usize) -> Result<Vec<u8>> {
        let mut body = Vec::new();
        while let Some(chunk) = self.0.chunk().await.map_err(describe)? {
            ensure!(body.len() + chunk.len() <= max_bytes, "the answer is larger than {max_bytes} bytes");
            body.extend_from_slice(&chunk);
        }
        Ok(body)
    }
}

fn describe(error: reqwest::Error) -> anyhow::Error {
    match error.is_timeout() {
        true => anyhow!("the call timed out"),
        false => anyhow!(text::printable(&text::causes(&error.without_url().into()))),
    }
}
