//! The fold keeps, of all a payment's events, just what decides its state.
//!
//! Every step below takes a maximum or a minimum, raises a flag, or adds to a set. Such steps commute and can be repeated,
//! which is why neither order nor duplicates matter.

use super::{
    Claim, Direction, Money, Outcome, Reading, RefundState, Stamp,
    best::{offer, value},
    disputes::Disputes,
    refunds::Refunds,
};

/// The value from the event with the highest outcome; among equals, the larger value.
pub(super) type Best<T> = Option<(Option<Outcome>, T)>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fold {
    pub(super) words: Best<Wording>,
    pub(super) order_ref: Best<String>,
    pub(super) direction: Best<Direction>,
    pub(super) method: Best<String>,
    pub(super) money: Best<Money>,
    pub(super) asked: Best<Money>,
    pub(super) unpaid_end: Option<Outcome>,
    pub(super) agreed: Agreements,
    pub(super) authorized: Option<Money>,
    pub(super) refunds: Refunds,
    pub(super) whole_refund: Option<Stamp>,
    /// While it is only pending or processing: the latest of its events that have a time. It takes the place of `words`.
    pub(super) latest_open: Option<(u64, (Option<Outcome>, Wording))>,
    pub(super) disputes: Disputes,
    pub(super) fallback_money: Best<Money>,
    /// From the events that report the payment itself as paid.
    pub(super) paid_at: Option<Stamp>,
    /// From those that only show that it had been paid by then, as a chargeback's reversal does.
    pub(super) paid_by: Option<Stamp>,
    /// The code of a declined try, ranked by how exact it is.
    pub(super) decline: Option<(u8, String)>,
}

/// The provider's status, sub-status, error code and error message, from one event.
pub type Wording = [Option<String>; 4];

/// Whether the paid events agree on the amount and the currency, and all events on the order ref.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Agreements {
    pub amount: Agreement,
    pub currency: Agreement,
    pub order_ref: Agreement,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Agreement {
    #[default]
    Silent,
    On(String),
    Broken,
}

impl Fold {
    pub fn add(&mut self, reading: &Reading, received_us: i64) {
        let Some(facts) = reading.facts.as_ref().filter(|facts| facts.claim != Claim::Ignored) else { return };
        let stamp = Stamp::of(facts, received_us);
        let outcome = facts.outcome();
        let words = [&reading.status, &facts.sub_status, &facts.error_code, &facts.error_message];
        offer(&mut self.words, outcome, Some(words.map(Clone::clone)));
        if self.words.as_ref().is_some_and(|(highest, _)| *highest > Some(Outcome::Processing)) {
            self.latest_open = None;
        } else if let (Claim::Outcome(_), Some(at_s)) = (&facts.claim, facts.occurred_at) {
            offer(&mut self.latest_open, at_s, Some((outcome, words.map(Clone::clone))));
        }
        self.refunds.released = self.refunds.released.take().max(facts.released.clone().map(|money| (money, stamp)));
        if (self.order_ref.as_ref().zip(reading.order_ref.as_ref())).is_some_and(|((_, known), new)| known != new) {
            self.agreed.order_ref = Agreement::Broken;
        }
        offer(&mut self.order_ref, outcome, reading.order_ref.clone());
        offer(&mut self.direction, outcome, facts.direction);
        offer(&mut self.method, outcome, facts.method.clone());
        if facts.is_a_decline() {
            let codes = [(0, &reading.status), (1, &facts.error_code), (2, &facts.decline_code)];
            offer(&mut self.decline, 0, Some("failed".into()).filter(|_| reading.status.is_none()));
            codes.into_iter().for_each(|(rank, code)| offer(&mut self.decline, rank, code.clone()));
        }
        self.unpaid_end = self.unpaid_end.max(outcome.filter(|o| o.is_unpaid_end()));
        if outcome.is_some_and(Outcome::is_paid) {
            self.agreed.order_ref.add(reading.order_ref.clone());
            stamp.offer_to(if matches!(facts.claim, Claim::Outcome(_)) {
                &mut self.paid_at
            } else {
                &mut self.paid_by
            });
        }
        if let Some(paid) = &facts.also_paid {
            self.add_money(outcome, &paid.money, &None);
        }
        match &facts.claim {
            Claim::Outcome(_) if facts.amount_is_fallback => {
                offer(&mut self.fallback_money, outcome, facts.money.clone())
            }
            Claim::Outcome(_) | Claim::Unclear(_) => self.add_money(outcome, &facts.money, &facts.asked),
            Claim::Refund { id, state, .. } => self.refunds.add(id, *state, facts, stamp),
            Claim::WholeRefund => {
                stamp.offer_to(&mut self.whole_refund);
                self.refunds.add("", RefundState::Succeeded, facts, stamp);
                self.add_money(None, &facts.money, &facts.asked);
            }
            Claim::RefundedSoFar => self.refunds.totals.extend(facts.money.clone().map(|total| (stamp, total))),
            Claim::Dispute(..) | Claim::Chargeback { .. } | Claim::DisputeStep { .. } => {
                self.disputes.add(facts, stamp);
                self.add_money(None, &facts.money, &facts.asked);
            }
            Claim::Ignored => {}
        }
    }

    /// Whether the payment's row says everything that this fold knows. `store_batch` may then overwrite an open payment's
    /// row with a later event that fills the same columns, without reading the earlier events.
    pub fn is_plain(&self) -> bool {
        fn rank<T>(best: &Best<T>) -> Option<Option<Outcome>> {
            best.as_ref().map(|(outcome, _)| *outcome)
        }
        let outcome = rank(&self.words);
        let ranks =
            [rank(&self.order_ref), rank(&self.direction), rank(&self.method), rank(&self.money), rank(&self.asked)];
        ranks.iter().all(|rank| rank.is_none() || *rank == outcome)
            && self.agreed.order_ref != Agreement::Broken
            && (self.decline.is_none() || outcome > Some(Some(Outcome::Processing)))
            && (self.latest_open.is_none() && self.fallback_money.is_none())
            && (self.refunds == Refunds::default() && self.disputes == Disputes::default())
    }

    pub fn decline_code(&self) -> Option<&str> {
        value(&self.decline).map(String::as_str)
    }

    pub fn is_paid(&self) -> bool {
        self.words.as_ref().is_some_and(|(outcome, _)| outcome.is_some_and(Outcome::is_paid))
    }

    fn add_money(&mut self, outcome: Option<Outcome>, money: &Option<Money>, asked: &Option<Money>) {
        offer(&mut self.money, outcome, money.clone());
        offer(&mut self.asked, outcome, asked.clone());
        if outcome == Some(Outcome::Authorized) {
            self.authorized = self.authorized.take().max(money.clone());
        }
        if let Some(money) = money
            && outcome.is_some_and(Outcome::is_paid)
        {
            self.agreed.amount.add(Some(money.amount.shortest().into()));
            self.agreed.currency.add(money.currency.clone());
        }
    }
}

impl Agreement {
    fn add(&mut self, value: Option<String>) {
        match (&*self, value) {
            (Self::Silent, Some(value)) => *self = Self::On(value),
            (Self::On(agreed), Some(value)) if *agreed != value => *self = Self::Broken,
            _ => {}
        }
    }
}
