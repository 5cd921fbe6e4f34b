//! Collects a reading. What was read before a problem is kept, so that the event can be listed under it.

use super::json::{Object, Scalar};
use crate::domain::{Claim, Facts, Outcome, Reading};

pub struct Reader<'a> {
    /// The account's `statuses`.
    named: &'a [(String, Outcome)],
    reading: Reading,
    /// The first problem that leaves the event not understood.
    fatal: Option<String>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(named: &'a [(String, Outcome)]) -> Self {
        Self { named, reading: Reading::default(), fatal: None }
    }

    pub fn payment_id(&mut self, body: &Object<'_>, key: &str) {
        self.reading.payment_id = self.required_id(body, key);
    }

    pub fn order_ref(&mut self, body: &Object<'_>, key: &str) {
        self.reading.order_ref = self.optional_id(body, key);
    }

    pub fn required_id(&mut self, body: &Object<'_>, key: &str) -> Option<String> {
        self.needed(body.id(key).and_then(|id| id.map(Some).ok_or_else(|| format!("{key} is missing"))))
    }

    /// An unexpected shape is listed and blocks nothing. An id that cannot be kept does block.
    pub fn optional_id(&mut self, body: &Object<'_>, key: &str) -> Option<String> {
        match body.scalar(key) {
            Scalar::Other => self.optional(body.id(key)),
            _ => self.needed(body.id(key)),
        }
    }

    /// What the status claims: by the account's `statuses`, else by `table`, which gets it in lower case.
    pub fn status(&mut self, body: &Object<'_>, key: &str, table: impl FnOnce(&str) -> Option<Claim>) -> Claim {
        self.reading.status = self.needed(body.text(key).map(Some).ok_or_else(|| format!("{key} is missing")));
        let status = self.reading.status.as_deref().unwrap_or_default().to_lowercase();
        let named = self.named.iter().find(|(name, _)| name.to_lowercase() == status);
        named.map(|(_, outcome)| Claim::Outcome(*outcome)).or_else(|| table(&status)).unwrap_or_default()
    }

    /// A field that the status can do without. If it cannot be read, the event is listed and still applies.
    pub fn optional<T>(&mut self, field: Result<Option<T>, String>) -> Option<T> {
        field.map_err(|problem| self.reading.unreadable.get_or_insert(problem)).ok().flatten()
    }

    fn needed<T>(&mut self, field: Result<Option<T>, String>) -> Option<T> {
        field.map_err(|problem| self.fatal.get_or_insert(problem)).ok().flatten()
    }

    pub(super) fn finish(self, facts: Result<Facts, String>) -> Reading {
        match self.fatal.map_or(facts, Err) {
            Ok(facts) => Reading { facts: Some(facts), ..self.reading },
            Err(problem) => Reading { unreadable: Some(problem), ..self.reading },
        }
    }
}

/// The problem to report for a type that the provider's file does not list.
pub(super) fn unknown_type(key: &str, found: Option<&str>) -> String {
    found.map_or_else(|| format!("{key} is missing"), |found| format!("{key} {found:?} is not known"))
}
