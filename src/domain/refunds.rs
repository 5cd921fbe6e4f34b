//! A payment's refunds: where each stands, and what a provider's running totals have beyond them.

use std::collections::{BTreeMap, BTreeSet};

use bigdecimal::{BigDecimal, Zero};

use super::{
    Amount, Facts, Money, Outcome, RefundState, Stamp,
    best::{offer, value},
};

/// A provider tells of a hold's release within this time of the capture.
const RELEASE_WITHIN_US: i64 = 600_000_000;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Refunds {
    /// Refunds that the provider gave no id share the empty id.
    pub by_id: BTreeMap<String, RefundEntry>,
    /// What the provider said had been refunded in all, by when.
    pub totals: BTreeSet<(Stamp, Money)>,
    /// What a capture left of a hold, if the provider calls that a refund.
    pub released: Option<(Money, Stamp)>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct RefundEntry {
    highest: RefundState,
    /// From a provider whose refunds can fail after they succeeded: the event with the latest time.
    latest: Option<(u64, RefundState, Stamp)>,
    /// A failure or a cancellation that no other event overrules.
    last_word: Option<RefundState>,
    may_be_a_release: bool,
    pub money: Option<(RefundState, Money)>,
    succeeded_at: Option<u64>,
    undone_at: Option<u64>,
    pub amount_unsure: bool,
    /// It has no id, and its events differ in amount. So it may be several refunds, whose sum is not known.
    pub amounts_differ: bool,
    pub succeeded_amounts_differ: bool,
    pub is_partial: bool,
    first_heard: Option<Stamp>,
    pub first_succeeded: Option<Stamp>,
    /// From the events that say that it failed or was canceled.
    first_undone: Option<Stamp>,
}

impl RefundEntry {
    pub fn state(&self) -> RefundState {
        self.last_word.or(self.latest.map(|(_, state, _)| state)).unwrap_or(self.highest)
    }

    /// When it stopped being a success.
    pub fn undone_us(&self) -> Option<i64> {
        self.first_undone.or(self.latest.map(|(.., stamp)| stamp)).map(|stamp| stamp.unix_us)
    }

    /// Refunds with no id count as one, so a failure before the success may be an earlier try.
    pub fn is_in_conflict(&self, id: &str) -> bool {
        let undone_later = self.succeeded_at.is_some() && self.undone_at > self.succeeded_at;
        self.state() == RefundState::Succeeded && if id.is_empty() { undone_later } else { self.first_undone.is_some() }
    }
}

impl Refunds {
    pub fn add(&mut self, id: &str, state: RefundState, facts: &Facts, stamp: Stamp) {
        let entry = self.by_id.entry(id.to_owned()).or_default();
        entry.highest = entry.highest.max(state);
        stamp.offer_to(&mut entry.first_heard);
        match state {
            RefundState::Processing => {}
            RefundState::Succeeded => {
                entry.succeeded_at = entry.succeeded_at.max(facts.refund_ended_at);
                stamp.offer_to(&mut entry.first_succeeded);
            }
            RefundState::Canceled | RefundState::Failed => {
                entry.undone_at = entry.undone_at.max(facts.refund_ended_at);
                entry.last_word = entry.last_word.max(facts.refund_failure_is_final.then_some(state));
                stamp.offer_to(&mut entry.first_undone);
            }
        }
        if facts.refund_failure_is_final || facts.refund_may_fail_later && state != RefundState::Processing {
            // A success that has no time counts as the latest event.
            let undated = if state == RefundState::Succeeded { u64::MAX } else { 0 };
            entry.latest = entry.latest.max(Some((facts.occurred_at.unwrap_or(undated), state, stamp)));
        }
        entry.may_be_a_release |= facts.refund_failure_is_final;
        entry.is_partial |= facts.refund_is_partial;
        entry.amount_unsure |= facts.refund_amount_unsure;
        if let (Some((known_state, known)), Some(new), "") = (&entry.money, &facts.money, id)
            && known.amount.shortest() != new.amount.shortest()
        {
            entry.amounts_differ = true;
            entry.succeeded_amounts_differ |= [*known_state, state] == [RefundState::Succeeded; 2];
        }
        offer(&mut entry.money, state, facts.money.clone());
    }

    /// Every refund but the release of a hold, which moves no money. `outcome` is the payment's.
    pub fn real(&self, outcome: Option<Outcome>) -> impl Iterator<Item = (&String, &RefundEntry)> {
        let release = self.released.as_ref().and_then(|(released, captured)| {
            let is_it = |(_, entry): &(_, &RefundEntry)| {
                value(&entry.money).is_some_and(|money| money.amount.shortest() == released.amount.shortest())
                    && entry.first_heard.is_some_and(|heard| heard.unix_us <= captured.unix_us + RELEASE_WITHIN_US)
            };
            self.by_id.iter().filter(is_it).min_by_key(|(_, entry)| entry.first_heard).map(|(id, _)| id)
        });
        let was_never_taken = matches!(outcome, Some(Outcome::Canceled | Outcome::Expired));
        self.by_id
            .iter()
            .filter(move |(id, entry)| !(entry.may_be_a_release && (was_never_taken || release == Some(id))))
    }

    /// For each running total in turn, what it has beyond the known refunds, less those that were undone before it.
    /// The latest total is compared with all the known refunds, since a refund's first event may have been lost.
    pub fn unnamed(&self, outcome: Option<Outcome>) -> Vec<(Stamp, Money)> {
        if self.totals.is_empty() || self.by_id.contains_key("") {
            return Vec::new();
        }
        // Each start and each end of a refund that has an id, as a change of the total.
        let (mut changes, mut later) = (Vec::new(), BigDecimal::zero());
        for (_, entry) in self.real(outcome) {
            let (Some(money), Some(heard)) = (value(&entry.money), entry.first_heard) else { continue };
            later += money.amount.value();
            changes.push((heard.unix_us, money.amount.value()));
            let undone = entry.first_undone.filter(|_| entry.state() != RefundState::Succeeded);
            changes.extend(undone.map(|undone| (undone.unix_us.saturating_add(1), -money.amount.value())));
        }
        changes.sort();
        let mut changes = changes.into_iter().peekable();
        let mut known = self.released.as_ref().map(|(money, _)| money.amount.value()).unwrap_or_default();
        let mut totals = Vec::from_iter(&self.totals);
        totals.sort_by_key(|(stamp, _)| stamp.unix_us);
        let count = totals.len();
        let beyond = |((stamp, total), place): (&(Stamp, Money), usize)| {
            while let Some((_, change)) = changes.next_if(|(at_us, _)| *at_us <= stamp.unix_us) {
                later -= (&change).max(&BigDecimal::zero());
                known += change;
            }
            let beyond =
                total.amount.value() - &known - if place == count { later.clone() } else { BigDecimal::zero() };
            (*stamp, Money { amount: Amount::size_of(&beyond.max(BigDecimal::zero())), ..total.clone() })
        };
        totals.into_iter().zip(1..).map(beyond).collect()
    }
}
