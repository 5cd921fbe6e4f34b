//! The gateway's status call, and what an answer proves.

use std::{net::IpAddr, sync::Arc, time::Duration};

use anyhow::{Context, Result, ensure};
use reqwest::{
    StatusCode, Url,
    header::{AUTHORIZATION, HeaderMap, HeaderValue},
};

use super::{Endpoint, parse_url};
use crate::{
    config::Section,
    http::MAX_BODY_BYTES,
    providers::{Account, Genuine, Json, Source},
};

pub struct StatusCall {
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

impl StatusCall {
    pub fn new(section: &mut Section) -> Result<Option<Self>> {
        let url = section.secret_as("status_url", protected_url)?;
        let token = section.secret_as("status_token", |token| {
            let mut value = HeaderValue::from_str(token).ok().context("not usable in an HTTP header")?;
            value.set_sensitive(true);
            Ok(value)
        })?;
        match (url, token) {
            (Some(url), Some(token)) => {
                Ok(Some(Self { endpoint: Endpoint::configured(url, section, "status_ca")?, token }))
            }
            (Some(_), None) => Err(section.error("status_token", "status_url needs it")),
            (None, Some(_)) => Err(section.error("status_url", "status_token needs it")),
            (None, None) => Ok(None),
        }
    }

    pub async fn ask(&self, account: &Arc<Account>, order_ref: &str) -> Finding {
        let question = serde_json::json!({ "merchantOrderId": order_ref }).to_string();
        let call = async {
            let headers = HeaderMap::from_iter([(AUTHORIZATION, self.token.clone())]);
            let answer = self.endpoint.post(headers, question.into()).await?;
            anyhow::Ok((answer.status(), answer.retry_after(), answer.body(MAX_BODY_BYTES).await?))
        };
        let (status, retry_after, body) = match call.await {
            Ok(answer) => answer,
            Err(error) => return Finding::Failed { why: error.to_string(), back_off: Some(Duration::ZERO) },
        };
        // A wrong "not created" makes a merchant pay twice, so only an answer that says nothing else counts.
        let (not_found, has_error) = Json::with(&body, |json| {
            let answer = json.object()?;
            let code = answer.object("error").and_then(|error| error.text("code")).unwrap_or_default();
            let names_an_order =
                answer.object("data").is_some_and(|data| data.has("id") || data.has("merchantOrderId"));
            Some((code.eq_ignore_ascii_case("ORDER_NOT_FOUND") && !names_an_order, answer.has("error")))
        })
        .unwrap_or_default();
        if not_found {
            return Finding::NotFound;
        }
        let message = Genuine::vouch(account, body.into(), Source::StatusCall);
        let why = if !status.is_success() {
            format!("HTTP {}", status.as_u16())
        } else if has_error {
            "the answer is an error other than ORDER_NOT_FOUND".into()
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
