//! What a provider's file must supply, and the request that it is given to verify.

use std::{fmt::Display, net::IpAddr, time::SystemTime};

use anyhow::Result;
use bytes::Bytes;
use ipnet::IpNet;
use reqwest::header::{HeaderMap, HeaderName};

use super::{
    Code, Json, Object, Reader, Refusal, Trail, client_ip,
    status::{Mistake, Style},
};
use crate::{
    domain::{Direction, Facts},
    settings::{SecretHash, Section},
};

/// The most that one message can be, however it comes.
pub const MAX_BODY_BYTES: usize = 1 << 20;
/// A usual message is no larger, and costs little to hash or parse.
pub const SMALL_BODY_BYTES: usize = 16 << 10;

/// What is the same for all of a provider's accounts.
pub struct Provider {
    /// As in settings and SQL. Routes and commands write `_` as `-`.
    pub name: &'static str,
    pub route: Route,
    /// In lower case. `None` if the signature is in the body.
    pub signature_header: Option<&'static str>,
    /// The other headers that the signature covers, in lower case.
    pub signed_headers: &'static [&'static str],
    /// The content type and body of a 200.
    pub acknowledgement: (&'static str, &'static str),
    /// Without amounts there is nothing to compare with an order's total, and every payment passes.
    pub has_amounts: bool,
    /// The direction of an order that was registered with none. Absent stands for a pay-in.
    pub only_direction: Option<Direction>,
    /// Takes an account's own settings out of its section.
    pub configure: &'static Configure,
    /// The settings of a fresh demo account, as TOML.
    pub demo: fn() -> Result<String>,
}

type Configure = dyn Fn(&mut Section) -> Box<dyn Protocol> + Sync;

pub enum Route {
    /// `/webhooks/{provider}[/{account}[/{token}]]`.
    Standard,
    /// One path for all accounts. The body names the account.
    Fixed {
        path: &'static str,
        account_of: fn(&Object<'_>) -> Option<String>,
        /// Asked when there is no such account, so that a malformed body is refused as malformed.
        check_form: fn(&Json<'_>) -> Result<(), Refusal>,
    },
}

/// One account's way of signing and wording its messages.
pub trait Protocol: Send + Sync {
    /// Gives the place, from 0, of the key that matched. `json` is the body, for a signature that is inside it.
    fn verify(&self, request: &Request, json: &Json<'_>) -> Result<usize, Refusal>;

    /// Gives `reader` the ids and status, and returns the rest. An error says why the event is not understood.
    fn read(&self, body: &Object<'_>, reader: &mut Reader<'_>) -> Result<Facts, String>;

    /// A body for `payhook send`.
    fn sample(&self, sample: &Sample<'_>) -> Result<serde_json::Value>;

    /// Signs as the provider would, for `payhook send`.
    fn sign(&self, body: Vec<u8>) -> Result<Signed>;

    /// The time that the signature gives, if it is not in a `t=` of its header. It only explains a refusal.
    fn signed_at(&self, _request: &Request) -> Option<u64> {
        None
    }

    /// For a declared provider: how its declaration fares with a body, a remark a line.
    fn explain(&self, _body: &Object<'_>) -> Option<Vec<String>> {
        None
    }

    /// For a provider that signs something other than the whole body.
    fn identity(&self, _body: &Object<'_>) -> Option<Identity> {
        None
    }

    /// The exact text of each message in an answer that lists several.
    fn listed<'a>(&self, _answer: &Object<'a>) -> Option<Vec<&'a str>> {
        None
    }

    /// For a provider that sends no webhook when a dispute is won: a body that says so, as of `at_s`.
    fn dispute_won(&self, _payment_id: &str, _at_s: u64) -> Option<serde_json::Value> {
        None
    }

    /// Gives a line of history what this provider's own events would have, so that those which follow it fit.
    fn adapt_history(&self, facts: Facts) -> Result<Facts> {
        Ok(facts)
    }

    /// Whether webhooks are refused until `expect_order` has registered their order.
    fn requires_known_order(&self) -> bool {
        false
    }

    /// How to ask for what a lost webhook would have said, if the provider can be asked.
    fn status_call(&self) -> Option<Style<'_>> {
        None
    }

    /// The `Authorization` header of a status call.
    fn authorization(&self, token: &str) -> Result<String, Mistake> {
        Ok(format!("Bearer {token}"))
    }
}

pub struct Identity {
    pub signed: String,
    /// No other message of the account may use it.
    pub nonce: Option<String>,
}

pub struct Sample<'a> {
    pub account: &'a str,
    pub order: &'a str,
    pub status: SampleStatus<'a>,
    pub amount: &'a str,
}

#[derive(Clone, Copy, PartialEq)]
pub enum SampleStatus<'a> {
    Paid,
    Failed,
    /// In the provider's own words.
    Named(&'a str),
}

impl<'a> SampleStatus<'a> {
    /// It is given the provider's words for the other two.
    pub(super) fn word(self, paid: &'a str, failed: &'a str) -> &'a str {
        match self {
            Self::Paid => paid,
            Self::Failed => failed,
            Self::Named(word) => word,
        }
    }
}

pub struct Signed {
    /// As in a `Request`.
    pub signature: Option<String>,
    pub body: Vec<u8>,
}

impl Provider {
    /// What most providers have: a route of their own, amounts, and an HMAC in one header.
    pub(super) const fn usual(name: &'static str, header: &'static str, configure: &'static Configure) -> Self {
        Self {
            name,
            route: Route::Standard,
            signature_header: Some(header),
            signed_headers: &[],
            acknowledgement: ("application/json", r#"{"status":"ok"}"#),
            has_amounts: true,
            only_direction: None,
            configure,
            demo: || Ok(format!("secrets = [\"{}\"]\n", crate::text::random_hex()?)),
        }
    }

    /// A provider's name as settings and SQL spell it, however it was written.
    pub fn spelt(written: &str) -> String {
        written.to_ascii_lowercase().replace('-', "_")
    }

    /// Whether it would do as a segment of a path, and as a label.
    pub fn is_name(spelt: &str) -> bool {
        spelt.starts_with(|c: char| c.is_ascii_alphanumeric())
            && spelt.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    }

    /// The signature that a request keeps, out of its headers.
    pub fn signature_in(&self, header: impl Fn(&'static str) -> Option<String>) -> Option<String> {
        let covered = self.signed_headers.iter().filter_map(|&name| Some((name, header(name)?)));
        Some(with_headers(header(self.signature_header?)?, covered))
    }

    /// The headers that carry a signature.
    pub fn headers_for(&self, signed: &Signed) -> Result<HeaderMap> {
        let mut headers = HeaderMap::new();
        if let Some((name, signature)) = self.signature_header.zip(signed.signature.as_deref()) {
            for (name, value) in [(name, own_line(signature))].into_iter().chain(headers_in(signature)) {
                headers.insert(HeaderName::try_from(name)?, value.try_into()?);
            }
        }
        Ok(headers)
    }

    pub fn slug(&self) -> String {
        self.name.replace('_', "-")
    }

    pub fn path(&self) -> String {
        match self.route {
            Route::Standard => format!("/webhooks/{}", self.slug()),
            Route::Fixed { path, .. } => path.to_owned(),
        }
    }
}

/// All that the checks look at, so that a kept rejection can go through them again.
#[derive(Clone)]
pub struct Request {
    pub provider: &'static Provider,
    pub path_account: Option<String>,
    pub token: Option<SecretHash>,
    /// Absent when a trusted proxy named a client that cannot be read.
    pub source_ip: Option<IpAddr>,
    pub received_at: SystemTime,
    /// Its header's value, and then a line `name: value` for each other header that it covers.
    pub signature: Option<String>,
    pub body: Bytes,
    pub trail: Trail,
}

impl Request {
    /// Works out a kept request's client again, under today's `trusted_proxies`.
    pub fn trust(&mut self, proxies: &[IpNet]) {
        if let Some(peer) = self.trail.peer_ip {
            self.source_ip = client_ip(peer, self.trail.forwarded_for.iter().map(String::as_bytes), proxies);
        }
    }

    /// Whether a refused request could be the provider's: it carries a signature, and is not absurdly large.
    pub fn may_be_genuine(&self, refusal: Refusal) -> bool {
        match self.provider.route {
            _ if refusal.code == Code::PayloadTooLarge => false,
            Route::Fixed { check_form, .. } => {
                self.body.len() <= SMALL_BODY_BYTES && Json::with(&self.body, check_form).is_ok()
            }
            Route::Standard => self.signature().is_ok() || self.trail.other_signature.is_some(),
        }
    }

    pub(super) fn signature(&self) -> Result<&str, Refusal> {
        self.signature.as_deref().map(own_line).filter(|text| !text.is_empty()).ok_or(Refusal::UNSIGNED)
    }

    pub(super) fn signed_header(&self, name: &str) -> Option<&str> {
        headers_in(self.signature.as_ref()?).find(|(kept, _)| *kept == name).map(|(_, value)| value)
    }
}

/// No header's value can hold a line break, so none can pass for another.
pub(super) fn with_headers<'a>(signature: String, headers: impl Iterator<Item = (&'a str, impl Display)>) -> String {
    headers.fold(signature, |text, (name, value)| format!("{text}\n{name}: {value}"))
}

fn own_line(signature: &str) -> &str {
    signature.split_once('\n').map_or(signature, |(own, _)| own).trim()
}

fn headers_in(signature: &str) -> impl Iterator<Item = (&str, &str)> {
    signature.split('\n').skip(1).filter_map(|line| line.split_once(": "))
}
