//! One account's status call: its settings, the call itself, and what an answer proves. Nothing here is stored.

use std::{
    net::IpAddr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use reqwest::{
    StatusCode, Url,
    header::{AUTHORIZATION, HeaderMap, HeaderValue},
};
use tokio::time::{Instant, sleep};

use super::pace::{Pace, Patience};
use crate::{
    client::{Answer, CALL_TIMEOUT, Endpoint, TooLarge, parse_url},
    providers::{
        Account, Genuine, Json, MAX_BODY_BYTES, Source,
        status::{Cursor, PaymentList, Search, StatusAnswer, Style},
    },
    settings::Section,
    telemetry::metrics,
};

const MAX_PAGE_BYTES: usize = 4 << 20;
const MAX_PAGE_ITEMS: usize = 1000;

/// Its clones share one pace.
#[derive(Clone)]
pub struct Caller {
    pub account: Arc<Account>,
    endpoint: Endpoint,
    headers: HeaderMap,
    pace: Arc<Mutex<Pace>>,
}

pub enum Finding {
    Found(Genuine),
    NeverCreated,
    NoAnswer(String),
}

pub struct Page {
    pub items: Vec<Genuine>,
    pub has_more: bool,
}

/// A call that failed, which proves nothing about the order.
pub struct FailedCall {
    pub why: String,
    /// The same call may work a little later.
    pub is_passing: bool,
    pub is_too_large: bool,
    /// Set if the provider should be given a rest: the least that it asked for.
    back_off: Option<Duration>,
}

struct Reply {
    status: StatusCode,
    retry_after: Option<Duration>,
    body: Vec<u8>,
}

impl Caller {
    /// `None` for an account that has no status call.
    pub fn new(account: &Arc<Account>, section: &mut Section) -> Result<Option<Self>> {
        if account.protocol.status_call().is_none() {
            return Ok(None);
        }
        let url = section.secret_as("status_url", protected_url);
        let token = section.secret_as("status_token", |token| Ok(token.to_owned()));
        let proxy = section.secret_as("status_proxy", parse_url);
        let (url, token) = match (url, token) {
            (Some(url), Some(token)) => (url, token),
            (Some(_), None) => return Err(section.error("status_token", "status_url needs it")),
            (None, Some(_)) => return Err(section.error("status_url", "status_token needs it")),
            (None, None) if proxy.is_some() => return Err(section.error("status_url", "status_proxy needs it")),
            (None, None) => return Ok(None),
        };
        ensure!(
            url.scheme() == "https" || proxy.as_ref().is_none_or(is_loopback),
            section
                .error("status_proxy", "a proxy that is not on loopback needs a status_url that begins with https://")
        );
        let authorization =
            account.protocol.authorization(&token).map_err(|(key, problem)| section.error(key, problem))?;
        let mut authorization = HeaderValue::from_str(&authorization)
            .map_err(|_| section.error("status_token", "not usable in an HTTP header"))?;
        authorization.set_sensitive(true);
        Ok(Some(Self {
            account: account.clone(),
            endpoint: Endpoint::configured(url, CALL_TIMEOUT, proxy, section, "status_ca")?,
            headers: HeaderMap::from_iter([(AUTHORIZATION, authorization)]),
            pace: Arc::new(Mutex::new(Pace::new(Instant::now()))),
        }))
    }

    pub fn is_for(&self, provider: &str, account: &str) -> bool {
        (self.account.provider.name, &*self.account.name) == (provider, account)
    }

    /// `None` if the provider is asked about one order at a time.
    pub fn list(&self) -> Option<&dyn PaymentList> {
        if let Some(Style::List(list)) = self.account.protocol.status_call() { Some(list) } else { None }
    }

    /// How long the next call has to wait for its turn.
    pub fn wait(&self, patience: Patience) -> Duration {
        self.pace().wait(patience, Instant::now())
    }

    pub(super) async fn ask(&self, order_ref: &str, patience: Patience) -> Result<Finding, FailedCall> {
        let Some(Style::ByOrder(query)) = self.account.protocol.status_call() else {
            return Err(FailedCall::plain("the provider cannot be asked about one order"));
        };
        self.take_turn(patience).await;
        let question = query.question(order_ref, Timestamp::now()).to_string();
        let reply = Reply::read(self.endpoint.post(self.headers.clone(), question.into()).await, MAX_BODY_BYTES).await;
        let finding = reply.and_then(|reply| match Json::with(&reply.body, |json| query.read_answer(json)) {
            StatusAnswer::NeverCreated => Ok(Finding::NeverCreated),
            StatusAnswer::NoAnswer(said) if !reply.is_overloaded() && !reply.is_refused() => {
                Ok(Finding::NoAnswer(said))
            }
            StatusAnswer::NoAnswer(why) | StatusAnswer::Error(why) => Err(reply.failure(&why)),
            StatusAnswer::Refused(why) => {
                Err(FailedCall { back_off: Some(reply.retry_after.unwrap_or_default()), ..reply.failure(&why) })
            }
            StatusAnswer::Order if !reply.status.is_success() => Err(reply.failure("")),
            StatusAnswer::Order => {
                let message = Genuine::vouch(&self.account, reply.body.into(), Source::StatusCall);
                match message.reading.order_ref.as_deref() == Some(order_ref) {
                    true => Ok(Finding::Found(message)),
                    false => Err(FailedCall::plain("the answer is not about this order")),
                }
            }
        });
        self.end_call(finding, |finding| match finding {
            Finding::Found(_) => "found",
            Finding::NeverCreated => "not_found",
            Finding::NoAnswer(_) => "no_answer",
        })
    }

    pub(super) async fn page(&self, search: &Search, cursor: &Cursor, patience: Patience) -> Result<Page, FailedCall> {
        let list = self.list().ok_or_else(|| FailedCall::plain("the provider has no list of payments"))?;
        self.take_turn(patience).await;
        let answer = self.endpoint.get(self.headers.clone(), &list.query(search, cursor)).await;
        let page = Reply::read(answer, MAX_PAGE_BYTES).await.and_then(|reply| {
            if !reply.status.is_success() {
                return Err(reply.failure(""));
            }
            let has_more = Json::with(&reply.body, |json| list.has_more(json)).map_err(FailedCall::plain)?;
            let items = self.account.listed_in(&reply.body).unwrap_or_default();
            if has_more && items.is_empty() {
                return Err(FailedCall::plain("a page is empty, yet says that more follow"));
            }
            if items.len() > MAX_PAGE_ITEMS {
                return Err(FailedCall::plain("a page has more than 1,000 payments"));
            }
            let vouch = |item: Vec<u8>| Genuine::vouch(&self.account, item.into(), Source::StatusCall);
            Ok(Page { items: items.into_iter().map(vouch).collect(), has_more })
        });
        self.end_call(page, |_| "found")
    }

    fn pace(&self) -> MutexGuard<'_, Pace> {
        self.pace.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn take_turn(&self, patience: Patience) {
        loop {
            let wait = {
                let (mut pace, now) = (self.pace(), Instant::now());
                match pace.wait(patience, now) {
                    Duration::ZERO => return pace.begin_call(now),
                    wait => wait,
                }
            };
            sleep(wait).await;
        }
    }

    fn end_call<T>(&self, outcome: Result<T, FailedCall>, label: fn(&T) -> &'static str) -> Result<T, FailedCall> {
        self.pace().end_call(outcome.as_ref().err().and_then(|failed| failed.back_off), Instant::now());
        metrics::status_calls_total(self.account.provider.name, outcome.as_ref().map_or("failed", label)).increment(1);
        outcome
    }
}

impl FailedCall {
    fn plain(why: &str) -> Self {
        Self { why: why.into(), is_passing: false, is_too_large: false, back_off: None }
    }
}

impl Reply {
    async fn read(answer: Result<Answer>, max_bytes: usize) -> Result<Self, FailedCall> {
        let broke = |error: anyhow::Error, retry_after: Option<Duration>| FailedCall {
            why: error.to_string(),
            is_passing: true,
            is_too_large: error.is::<TooLarge>(),
            back_off: (!error.is::<TooLarge>()).then(|| retry_after.unwrap_or_default()),
        };
        let answer = answer.map_err(|error| broke(error, None))?;
        let (status, retry_after) = (answer.status(), answer.retry_after());
        let body = answer.body(max_bytes).await.map_err(|error| broke(error, retry_after))?;
        Ok(Self { status, retry_after, body })
    }

    fn is_overloaded(&self) -> bool {
        self.status == StatusCode::TOO_MANY_REQUESTS || self.status.is_server_error()
    }

    fn is_refused(&self) -> bool {
        matches!(self.status.as_u16(), 401 | 403 | 407)
    }

    /// `said` is what the body gives as the cause, if anything.
    fn failure(&self, said: &str) -> FailedCall {
        let why = match (self.status.as_u16(), said) {
            (401, "") => "HTTP 401: check status_token".into(),
            (status, "") => format!("HTTP {status}"),
            (status, said) => format!("HTTP {status}: {said}"),
        };
        let needs_rest = self.is_overloaded() || self.is_refused();
        FailedCall {
            is_too_large: false,
            why,
            is_passing: self.is_overloaded(),
            back_off: needs_rest.then(|| self.retry_after.unwrap_or_default()),
        }
    }
}

/// Answers are unsigned and become state, so only TLS, or never leaving the machine, vouches for them.
fn protected_url(text: &str) -> Result<Url> {
    let url = parse_url(text)?;
    let is_protected = url.scheme() == "https" || is_loopback(&url);
    is_protected.then_some(url).context("the URL must begin with https://, unless it is on loopback")
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}
