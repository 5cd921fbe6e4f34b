//! Collects a reading. What was read before a problem is kept, so that the event can be listed under it.

use super::json::{Object, Scalar};
use crate::domain::{Claim, Facts, Outcome, Reading};

pub struct Reader<'a> {
    /// The account's `statuses`.
    named: &'a [(String, Outcome)],
    reading: Reading,
    /// The first problem that leaves the event not understood.
    fatal: Option<String>,
    /// The ref in an event that is ignored. Only an erasure asks for it.
    pub(super) ignored_ref: Option<String>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(named: &'a [(String, Outcome)]) -> Self {
        Self { named, reading: Reading::default(), fatal: None, ignored_ref: None }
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
        let status = self.needed(body.text(key).map(Some).ok_or_else(|| format!("{key} is missing")));
        let lower = status.as_deref().unwrap_or_default().to_lowercase();
        self.named_outcome(status).map(Claim::Outcome).or_else(|| table(&lower)).unwrap_or_default()
    }

    /// Notes a status, and gives the outcome that the account's `statuses` name for it.
    pub fn named_outcome(&mut self, status: Option<String>) -> Option<Outcome> {
        self.reading.status = status;
        let status = self.reading.status.as_ref()?;
        self.named.iter().find(|(name, _)| name.to_lowercase() == status.to_lowercase()).map(|(_, outcome)| *outcome)
    }

    /// The facts of an event that has no effect. Nothing that it lacks is listed. It keeps its payment's id, by which
    /// its body is found and erased, and names no order.
    pub fn ignore(&mut self, status: Option<String>) -> Facts {
        self.ignored_ref = self.reading.order_ref.take();
        self.reading = Reading { payment_id: self.reading.payment_id.take(), status, ..Reading::default() };
        self.fatal = None;
        Facts { claim: Claim::Ignored, ..Facts::default() }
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
            // An order is judged by direction, so a payment with none would escape every doubt.
            Ok(facts)
                if facts.direction.is_none() && (self.reading.order_ref.is_some() || facts.outcome().is_some()) =>
            {
                Reading { unreadable: Some("it is not known to be a pay-in or a payout".into()), ..self.reading }
            }
            Ok(facts) => Reading { facts: Some(facts), ..self.reading },
            Err(problem) => Reading { unreadable: Some(problem), ..self.reading },
        }
    }
}

/// The problem to report for a type that the provider's file does not list.
pub(super) fn unknown_type(key: &str, found: Option<&str>) -> String {
    found.map_or_else(|| format!("{key} is missing"), |found| format!("{key} {found:?} is not known"))
}
