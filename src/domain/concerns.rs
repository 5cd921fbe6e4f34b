//! The reasons for `needs_attention` that follow from one payment's events alone.
//! Those that need a clock or a second payment are in the view itself.

use std::collections::BTreeMap;

use super::{Ledger, OrderState, Payment, RefundState, ledger::Agreement};

impl Ledger {
    /// Each reason that holds, with its detail. `payment` is this ledger's own.
    pub fn concerns(&self, payment: &Payment<'_>) -> BTreeMap<&'static str, String> {
        [
            ("conflicting_statuses", self.conflict(payment)),
            ("refund_without_payment", self.refund_without_payment(payment)),
            ("refund_failed", refund_failed(payment)),
            ("refund_mismatch", self.refund_mismatch(payment)),
            ("amount_mismatch", amount_mismatch(payment)),
            ("disputed", disputed(payment)),
        ]
        .into_iter()
        .filter_map(|(reason, detail)| Some((reason, detail?)))
        .collect()
    }

    fn conflict(&self, payment: &Payment<'_>) -> Option<String> {
        let paid = payment.outcome.filter(|outcome| outcome.is_paid());
        let mut fields = ["amount", "currency", "order ref"].into_iter().zip(&self.paid);
        let what = if let Some((paid, end)) = paid.zip(self.unpaid_end) {
            format!("The payment was reported both {} and {}", <&str>::from(paid), <&str>::from(end))
        } else if let Some((field, _)) = fields.find(|(_, said)| **said == Agreement::Broken) {
            format!("The events that say it was paid differ in {field}")
        } else {
            let (id, _) = self
                .refunds
                .iter()
                .find(|(id, refund)| !id.is_empty() && refund.undone && refund.state == RefundState::Succeeded)?;
            format!("{} was reported both succeeded and failed or canceled", named(id))
        };
        Some(format!("{what}. Confirm with the provider what money moved."))
    }

    fn refund_without_payment(&self, payment: &Payment<'_>) -> Option<String> {
        let refund = payment.refunds.iter().find(|refund| !self.is_whole(refund.id))?;
        payment
            .outcome
            .is_none()
            .then(|| format!("{} came without its payment. Have that webhook resent, or import it.", named(refund.id)))
    }

    fn refund_mismatch(&self, payment: &Payment<'_>) -> Option<String> {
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

fn refund_failed(payment: &Payment<'_>) -> Option<String> {
    let refund = payment.refunds_in(RefundState::Failed).next()?;
    (payment.state != OrderState::Refunded)
        .then(|| format!("{} failed. Send it again if the customer is still owed it.", named(refund.id)))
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
