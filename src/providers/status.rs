//! How a provider is asked what its webhooks said. A provider's file words the call and reads the answer;
//! it makes no call.

use std::time::Duration;

use jiff::Timestamp;

use super::json::{Json, Object};

const MAX_CODE_CHARS: usize = 64;

/// A setting, and what is wrong with it.
pub type Mistake = (&'static str, &'static str);

pub enum Style<'a> {
    /// A POST for each open order.
    ByOrder(&'a dyn OrderQuery),
    /// A GET for each page of the payments that were updated, or of their events. `Protocol::listed` splits a page.
    List(&'a dyn PaymentList),
}

pub trait OrderQuery: Sync {
    /// The body of the POST.
    fn question(&self, order_ref: &str, now: Timestamp) -> serde_json::Value;

    fn read_answer(&self, answer: &Json<'_>) -> StatusAnswer;
}

/// What an answer says. Each text is for an operator, and holds nothing of the answer but its error codes.
pub enum StatusAnswer {
    /// It may be about the order. The caller still reads it to see.
    Order,
    /// The provider says for certain that it has no such order, so the order is safe to send again.
    NeverCreated,
    /// The call worked, but the provider tells nothing about the order, and may or may not have it.
    NoAnswer(String),
    /// The provider is busy, or the credentials are at fault, so other orders will fare no better.
    Refused(String),
    Error(String),
}

pub trait PaymentList: Sync {
    /// The query parameters for the next page.
    fn query(&self, search: &Search, cursor: &Cursor) -> Vec<(&'static str, String)>;

    /// The least time from one complete sweep to the next.
    fn rest(&self) -> Duration {
        Duration::ZERO
    }

    /// How far back the list goes, if that is limited.
    fn days_kept(&self) -> Option<u32> {
        None
    }

    /// Whether another page follows. An error says why this is no page at all.
    fn has_more(&self, page: &Json<'_>) -> Result<bool, &'static str>;
}

pub struct Search {
    /// Payments that were updated since then are wanted.
    pub since: Timestamp,
    /// Only this order's are wanted. A list that can be narrowed to it may then look further back than `since`.
    pub order_ref: Option<String>,
}

/// How far a list has been read.
#[derive(Default)]
pub struct Cursor {
    pub offset: usize,
    /// The `id` of the last item.
    pub last_id: Option<String>,
    /// How many pages have been too large to read.
    pub too_large: u32,
}

impl Cursor {
    /// Each page that was too large quarters the next ones.
    pub fn page_size(&self, usual: u32) -> u32 {
        usual.checked_shr(self.too_large.saturating_mul(2)).unwrap_or(0).max(1)
    }
}

/// A code from an answer, short and plain enough to be logged and stored.
pub(super) fn error_code(answer: &Object<'_>, key: &str) -> String {
    let plain = |c: char| if c.is_ascii_alphanumeric() || "-_.".contains(c) { c } else { '?' };
    answer.text(key).map_or("(none)".into(), |code| code.chars().take(MAX_CODE_CHARS).map(plain).collect())
}
