//! A payment's state and figures, worked out from its fold.

use std::borrow::Cow;

use bigdecimal::{BigDecimal, Zero};

use super::{
    Amount, Direction, Dispute, Fold, Money, OrderState, Outcome, RefundState, Stamp,
    best::value,
    disputes::{Standing, disputed_amount},
    fold::{Best, Wording},
};

#[derive(Debug, PartialEq)]
pub struct Payment<'a> {
    pub state: OrderState,
    pub outcome: Option<Outcome>,
    pub order_ref: Option<&'a str>,
    pub direction: Option<Direction>,
    pub words: &'a Wording,
    pub method: Option<&'a str>,
    pub money: Option<&'a Money>,
    /// What the customer was asked for before a conversion, unless only a part of it was taken.
    pub asked: Option<&'a Money>,
    pub refunds: Vec<Refund<'a>>,
    /// The refunds that have no id differ in amount, so what is left of the payment is not known.
    pub refunds_differ: bool,
    /// Absent only after a whole refund of an amount that is not known.
    pub refunded_amount: Option<Amount>,
    pub disputed_amount: Option<Amount>,
    /// Its amount less its refunds and disputes. Absent if that is unknown, or if nothing or all of it was refunded.
    pub kept_amount: Option<Amount>,
    pub paid_at: Option<Stamp>,
}

#[derive(Debug, PartialEq)]
pub struct Refund<'a> {
    pub id: &'a str,
    pub state: RefundState,
    pub money: Option<Cow<'a, Money>>,
}

impl Fold {
    pub fn payment(&self) -> Payment<'_> {
        let said = value(&self.latest_open).or(self.words.as_ref());
        let outcome = said.and_then(|(outcome, _)| *outcome);
        // A fallback amount, such as a Checkout Session's, still beats one from an event with a lower outcome.
        let is_paid = |best: &Best<Money>| best.as_ref().is_some_and(|(from, _)| from.is_some_and(Outcome::is_paid));
        let is_outdone = is_paid(&self.fallback_money) && !is_paid(&self.money);
        let from_an_outcome = self.money.as_ref().filter(|(from, _)| from.is_some() && !is_outdone);
        // After an under- or overpayment, an earlier event's amount is only what was asked for.
        let money = (from_an_outcome.or(self.fallback_money.as_ref()).or(self.money.as_ref()))
            .filter(|(from, _)| *from == outcome || !outcome.is_some_and(Outcome::is_inexact))
            .map(|(_, money)| money);
        let is_taken_in_part = (money.zip(self.authorized.as_ref()))
            .is_some_and(|(taken, authorized)| taken.amount.value() < authorized.amount.value());
        let is_whole = |own: &Money| money.is_some_and(|paid| paid.amount.shortest() == own.amount.shortest());
        let refunds = self.refunds.real(outcome).map(|(id, entry)| Refund {
            id,
            state: entry.state(),
            money: (value(&entry.money).filter(|own| !(entry.is_partial && is_whole(own))))
                .or(money.filter(|_| self.whole_refund.is_some() && id.is_empty()))
                .map(Cow::Borrowed),
        });
        let unnamed = self.refunds.unnamed(outcome).pop().filter(|(_, unnamed)| !unnamed.amount.is_zero());
        let unnamed =
            unnamed.map(|(_, money)| Refund { id: "", state: RefundState::Succeeded, money: Some(Cow::Owned(money)) });
        let mut payment = Payment {
            state: OrderState::Unknown,
            outcome,
            order_ref: self.order_ref(),
            direction: value(&self.direction).copied(),
            words: said.map_or(&[None, None, None, None], |(_, words)| words),
            method: value(&self.method).map(String::as_str),
            money,
            asked: value(&self.asked).filter(|_| !is_taken_in_part),
            refunds: unnamed.into_iter().chain(refunds).collect(),
            refunds_differ: self.refunds.by_id.get("").is_some_and(|entry| entry.amounts_differ),
            refunded_amount: None,
            disputed_amount: None,
            kept_amount: None,
            paid_at: self.paid_at.into_iter().chain(self.paid_by).min_by_key(|stamp| stamp.unix_us),
        };
        payment.refunded_amount = match self.whole_refund.is_some() {
            true => money.map(|money| money.amount.clone()),
            false => Some(payment.counted_refunds().sum()),
        };
        let standing = self.disputes.standing();
        payment.state = self.state_of(&payment, &standing);
        payment.disputed_amount = disputed_amount(&standing, money, payment.refunded_amount.as_ref());
        if outcome.is_some_and(|outcome| ![outcome.into(), OrderState::Refunded].contains(&payment.state)) {
            payment.kept_amount = payment.keeps();
        }
        payment
    }

    pub fn order_ref(&self) -> Option<&str> {
        value(&self.order_ref).map(String::as_str)
    }

    /// Whether all of it went back, which a chargeback may hide from the state.
    pub(super) fn is_refunded(&self, payment: &Payment<'_>) -> bool {
        self.whole_refund.is_some() || payment.refunds_cover_it()
    }

    fn state_of(&self, payment: &Payment<'_>, standing: &[Standing<'_>]) -> OrderState {
        if standing.iter().any(|dispute| dispute.state == Dispute::ChargedBack) {
            OrderState::ChargedBack
        } else if self.is_refunded(payment) {
            OrderState::Refunded
        } else if !standing.is_empty() {
            OrderState::Disputed
        } else if payment.refunds_in(RefundState::Processing).next().is_some() {
            OrderState::RefundPending
        } else if payment.refunds_in(RefundState::Succeeded).next().is_some() {
            OrderState::PartiallyRefunded
        } else {
            payment.outcome.map_or(OrderState::Unknown, OrderState::from)
        }
    }
}

impl Payment<'_> {
    pub(super) fn refunds_in(&self, state: RefundState) -> impl Iterator<Item = &Refund<'_>> {
        self.refunds.iter().filter(move |refund| refund.state == state)
    }

    /// The refund's amount, unless it is in another currency than the payment.
    pub(super) fn countable<'r>(&self, refund: &'r Refund<'_>) -> Option<&'r Amount> {
        refund.money.as_deref().filter(|money| money.is_in_currency_of(self.money)).map(|money| &money.amount)
    }

    /// A refund that is still under way is not kept either.
    fn keeps(&self) -> Option<Amount> {
        let mut kept = self.money?.amount.value() - self.disputed_amount.as_ref()?.value();
        for refund in self.refunds_in(RefundState::Succeeded).chain(self.refunds_in(RefundState::Processing)) {
            kept -= self.countable(refund).filter(|_| !(refund.id.is_empty() && self.refunds_differ))?.value();
        }
        Some(Amount::size_of(&if kept > BigDecimal::zero() { kept } else { BigDecimal::zero() }))
    }

    fn counted_refunds(&self) -> impl Iterator<Item = &Amount> {
        self.refunds_in(RefundState::Succeeded).filter_map(|refund| self.countable(refund))
    }

    fn refunds_cover_it(&self) -> bool {
        match (self.money, &self.refunded_amount) {
            (Some(money), Some(refunded)) => {
                self.counted_refunds().next().is_some() && refunded.value() >= money.amount.value()
            }
            _ => self.refunds_in(RefundState::Succeeded).any(|refund| refund.id.is_empty()),
        }
    }
}
