//! One configured account.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::{Protocol, Provider, Route, guards::Guards, json::Json, reader::Reader};
use crate::{
    domain::{Amount, Outcome, Reading},
    settings::{Section, parse_age_or_off, parse_choice},
};

pub(super) const DEFAULT: &str = "default";
const RESERVED_IN_URLS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

pub struct Account {
    pub provider: &'static Provider,
    pub name: String,
    /// How many secrets or public keys it has.
    pub key_count: usize,
    pub protocol: Box<dyn Protocol>,
    /// The accounts of one shop share their order refs.
    pub shop: Option<String>,
    pub expect_all_orders: bool,
    pub quiet_after: Option<Duration>,
    pub tolerance_percent: Option<Amount>,
    /// `Some(None)` is `off`.
    pub stuck_after: Option<Option<Duration>>,
    pub(super) guards: Guards,
    statuses: Vec<(String, Outcome)>,
}

impl Account {
    pub(super) fn new(provider: &'static Provider, name: String, section: &mut Section) -> Self {
        Self {
            provider,
            name,
            key_count: section.count("secrets") + section.count("public_keys"),
            protocol: (provider.configure)(section),
            shop: section.parsed("shop", shop),
            expect_all_orders: section.flag("expect_all_orders").unwrap_or(false),
            quiet_after: section.age_or_off("quiet_after", None),
            tolerance_percent: section.parsed("amount_tolerance", percent),
            stuck_after: section.parsed("stuck_after", parse_age_or_off),
            guards: Guards::new(section),
            statuses: section
                .section("statuses")
                .entries(|status, outcome| Ok((status.into(), parse_choice(&outcome.join(","))?))),
        }
    }

    /// What a body says under today's code and settings. This cannot fail: a problem is part of the reading.
    pub fn read(&self, body: &[u8]) -> Reading {
        Json::with(body, |json| self.read_json(json))
    }

    pub(super) fn read_json(&self, json: &Json<'_>) -> Reading {
        self.read_all(json).0
    }

    /// The same, but an event that is ignored keeps its order ref.
    pub fn read_names(&self, body: &[u8]) -> Reading {
        let (reading, ignored_ref) = Json::with(body, |json| self.read_all(json));
        Reading { order_ref: reading.order_ref.or(ignored_ref), ..reading }
    }

    fn read_all(&self, json: &Json<'_>) -> (Reading, Option<String>) {
        let mut reader = Reader::new(&self.statuses);
        let facts = json.object().map(|object| self.protocol.read(object, &mut reader));
        let ignored_ref = reader.ignored_ref.take();
        (reader.finish(facts.unwrap_or_else(|| Err("the body is not a JSON object".into()))), ignored_ref)
    }

    /// The messages in one of the provider's answers, if it is one that lists several.
    pub fn listed_in(&self, answer: &[u8]) -> Option<Vec<Vec<u8>>> {
        Json::with(answer, |json| Some(self.protocol.listed(json.object()?)?.into_iter().map(Into::into).collect()))
    }

    /// Whether the body itself names some other account.
    pub fn is_for_another(&self, body: &[u8]) -> bool {
        let Route::Fixed { account_of, .. } = self.provider.route else { return false };
        Json::with(body, |json| json.object().and_then(account_of)).is_some_and(|name| name != self.name)
    }

    pub fn token(&self) -> Option<&str> {
        self.guards.first_token()
    }

    /// As in the configuration, such as `pagsmile.default`.
    pub fn title(&self) -> String {
        format!("{}.{}", self.provider.name, self.name)
    }

    /// The path that the provider should post to, with the word TOKEN for its token.
    pub fn shown_path(&self) -> String {
        self.path(self.token().map(|_| "TOKEN"))
    }

    /// The path that the provider should post to.
    pub fn path(&self, token: Option<&str>) -> String {
        let in_path = matches!(self.provider.route, Route::Standard) && (self.name != DEFAULT || token.is_some());
        let segments = in_path.then_some(self.name.as_str()).into_iter().chain(token);
        segments.fold(self.provider.path(), |path, segment| {
            format!("{path}/{}", utf8_percent_encode(segment, RESERVED_IN_URLS))
        })
    }
}

fn shop(name: &str) -> Result<String> {
    ensure!(
        (1..=128).contains(&name.len()) && !name.contains(char::is_control),
        "a shop's name has 1 to 128 bytes, and no control character"
    );
    Ok(name.into())
}

/// The sign is required, because 0.02 could mean a fiftieth or a five-thousandth.
fn percent(text: &str) -> Result<Amount> {
    let percent = text.trim().strip_suffix('%').and_then(|number| Amount::parse(number.trim_end()));
    (percent.filter(|percent| percent.value() < 100))
        .context("expected a percentage below 100 with its sign, such as \"2%\" or \"0.5%\"")
}
