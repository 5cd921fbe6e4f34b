//! The reasons for `needs_attention` that follow from one payment's events alone.
//! Those that need a clock or a second payment are in `store/schema/attention`.

use std::collections::BTreeMap;

use super::{
    Ledger, OrderState, Payment, RefundState,
    ledger::{Agreement, RefundEntry},
};

const MAX_REFUNDS_NAMED: usize = 10;

impl Ledger {
    /// Each reason that holds, with its detail. `payment` is this ledger's own.
    pub fn concerns(&self, payment: &Payment<'_>) -> BTreeMap<&'static str, String> {
        [
            ("conflicting_statuses", self.conflict(payment)),
            ("refund_without_payment", self.refund_without_payment(payment)),
            ("refund_failed", self.refund_failed(payment)),
            ("refund_mismatch", self.refund_mismatch(payment).or_else(|| self.refund_shows_the_total(payment))),
            ("amount_mismatch", amount_mismatch(payment)),
            ("disputed", disputed(payment)),
        ]
        .into_iter()
        .filter_map(|(reason, detail)| Some((reason, detail?)))
        .collect()
    }

    /// It names every conflict, so that a person who overruled one has not overruled the next.
    fn conflict(&self, payment: &Payment<'_>) -> Option<String> {
        let paid = payment.outcome.filter(|outcome| outcome.is_paid());
        let ended = (paid.zip(self.unpaid_end)).map(|(paid, end)| {
            format!("The payment was reported both {} and {}. ", <&str>::from(paid), <&str>::from(end))
        });
        let differing = (["amount", "currency", "order ref"].into_iter().zip(&self.paid))
            .filter(|(_, said)| **said == Agreement::Broken)
            .map(|(field, _)| format!("The events that say it was paid differ in {field}. "));
        let undone = (self.refunds.iter().filter(|(id, refund)| was_undone(id, refund)))
            .map(|(id, _)| format!("{} was reported both succeeded and failed or canceled. ", named(id)));
        let what: String = ended.into_iter().chain(differing).chain(undone.take(MAX_REFUNDS_NAMED)).collect();
        (!what.is_empty()).then(|| what + "Confirm with the provider what money moved.")
    }

    fn refund_failed(&self, payment: &Payment<'_>) -> Option<String> {
        let refund = payment.refunds_in(RefundState::Failed).next()?;
        (!self.is_refunded(payment))
            .then(|| format!("{} failed. Send it again if the customer is still owed it.", named(refund.id)))
    }

    fn refund_shows_the_total(&self, payment: &Payment<'_>) -> Option<String> {
        let total = payment.money?;
        let refund = payment.refunds_in(RefundState::Succeeded).find(|refund| {
            self.refunds.get(refund.id).is_some_and(|entry| entry.amount_unsure)
                && payment.countable(refund).is_some_and(|amount| amount.shortest() == total.amount.shortest())
        })?;
        Some(format!(
            "{} shows the whole {total}, which may be only the order's total. Compare with the provider's statement, \
             set trust_refund_amounts either way, and run payhook replay.",
            named(refund.id)
        ))
    }

    fn refund_without_payment(&self, payment: &Payment<'_>) -> Option<String> {
        let refund = payment.refunds.iter().find(|refund| !self.is_whole(refund.id))?;
        payment
            .outcome
            .is_none()
            .then(|| format!("{} came without its payment. Have that webhook resent, or import it.", named(refund.id)))
    }

    fn refund_mismatch(&self, payment: &Payment<'_>) -> Option<String> {
        if payment.refunds.is_empty() {
            return None;
        }
        let uncounted = (payment.refunds_in(RefundState::Succeeded))
            .find(|refund| !self.is_whole(refund.id) && payment.countable(refund).is_none());
        let what = match uncounted.map(|refund| (named(refund.id), refund.money)) {
            Some((name, None)) => format!("{name} has no amount, so refunded_amount leaves it out"),
            Some((name, Some(money))) => {
                format!("{name} is {money}, another currency, so refunded_amount leaves it out")
            }
            None => {
                let (money, refunded) = (payment.money.zip(payment.refunded_amount.as_ref()))
                    .filter(|(money, refunded)| refunded.value() > money.amount.value())?;
                format!("Refunds add up to {refunded}, more than the {money} paid")
            }
        };
        Some(format!("{what}. Compare with the provider's statement."))
    }

    fn is_whole(&self, refund_id: &str) -> bool {
        self.whole_refund && refund_id.is_empty()
    }
}

/// Refunds with no id count as one, so a failure before the success may be an earlier try.
fn was_undone(id: &str, refund: &RefundEntry) -> bool {
    let undone_later = refund.succeeded_at.is_some() && refund.undone_at > refund.succeeded_at;
    refund.state == RefundState::Succeeded && if id.is_empty() { undone_later } else { refund.undone }
}

fn amount_mismatch(payment: &Payment<'_>) -> Option<String> {
    let outcome = payment.outcome.filter(|o| o.is_inexact() && payment.state != OrderState::Refunded)?;
    let moved = payment.money.map_or("an unknown amount".into(), ToString::to_string);
    Some(format!("The outcome is {}, with {moved}. Settle the difference.", <&str>::from(outcome)))
}

fn disputed(payment: &Payment<'_>) -> Option<String> {
    match payment.state {
        OrderState::Disputed => Some("A dispute is open. Send the provider your evidence.".into()),
        OrderState::ChargedBack => Some("The money was charged back. Contest it or write it off.".into()),
        _ => None,
    }
}

fn named(refund_id: &str) -> String {
    match refund_id {
        "" => "A refund".into(),
        id => format!("Refund {id:?}"),
    }
}
