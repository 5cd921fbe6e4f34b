//! One account's status call, and what an answer proves.

use std::{net::IpAddr, sync::Arc, time::Duration};

use anyhow::{Context, Result, ensure};
use reqwest::{
    StatusCode, Url,
    header::{AUTHORIZATION, HeaderMap, HeaderValue},
};

use crate::{
    client::{Endpoint, parse_url},
    providers::{Account, Genuine, Json, MAX_BODY_BYTES, Source, status::Verdict},
    settings::Section,
};

#[derive(Clone)]
pub struct Caller {
    pub account: Arc<Account>,
    endpoint: Endpoint,
    token: HeaderValue,
}

pub enum Finding {
    Found(Genuine),
    NotFound,
    /// Proves nothing. `back_off` is set when the gateway seems overloaded: the least wait it asked for.
    Failed {
        why: String,
        back_off: Option<Duration>,
    },
}

impl Caller {
    /// `None` for an account that has no status call.
    pub fn new(account: &Arc<Account>, section: &mut Section) -> Result<Option<Self>> {
        if account.protocol.status_api().is_none() {
            return Ok(None);
        }
        let url = section.secret_as("status_url", protected_url)?;
        let token = section.secret_as("status_token", |token| {
            let mut value = HeaderValue::from_str(token).ok().context("not usable in an HTTP header")?;
            value.set_sensitive(true);
            Ok(value)
        })?;
        match (url, token) {
            (Some(url), Some(token)) => Ok(Some(Self {
                account: account.clone(),
                endpoint: Endpoint::configured(url, section, "status_ca")?,
                token,
            })),
            (Some(_), None) => Err(section.error("status_token", "status_url needs it")),
            (None, Some(_)) => Err(section.error("status_url", "status_token needs it")),
            (None, None) => Ok(None),
        }
    }

    pub async fn ask(&self, order_ref: &str) -> Finding {
        let Some(api) = self.account.protocol.status_api() else {
            return Finding::Failed { why: "the provider cannot be asked".into(), back_off: None };
        };
        let question = api.question(order_ref).to_string();
        let call = async {
            let headers = HeaderMap::from_iter([(AUTHORIZATION, self.token.clone())]);
            let answer = self.endpoint.post(headers, question.into()).await?;
            anyhow::Ok((answer.status(), answer.retry_after(), answer.body(MAX_BODY_BYTES).await?))
        };
        let (status, retry_after, body) = match call.await {
            Ok(answer) => answer,
            Err(error) => return Finding::Failed { why: error.to_string(), back_off: Some(Duration::ZERO) },
        };
        let verdict = Json::with(&body, |json| api.judge(json));
        if let Verdict::NotFound = verdict {
            return Finding::NotFound;
        }
        let message = Genuine::vouch(&self.account, body.into(), Source::StatusCall);
        let why = if !status.is_success() {
            format!("HTTP {}", status.as_u16())
        } else if let Verdict::Error(why) = verdict {
            why.into()
        } else if message.reading.order_ref.as_deref() != Some(order_ref) {
            "the answer is not about this order".into()
        } else {
            return Finding::Found(message);
        };
        let overloaded = status == StatusCode::TOO_MANY_REQUESTS || status.is_server_error();
        Finding::Failed { why, back_off: overloaded.then(|| retry_after.unwrap_or_default()) }
    }
}

/// Answers are unsigned and become state, so only TLS, or never leaving the machine, vouches for them.
fn protected_url(text: &str) -> Result<Url> {
    let url = parse_url(text)?;
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    let local = host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
    ensure!(url.scheme() == "https" || local, "the URL must begin with https://, unless it is on loopback");
    Ok(url)
}
