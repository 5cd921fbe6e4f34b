//! The problems that follow from one payment's events alone.
//! Those that need a clock, a registration or a second payment are in `store/schema`.

use std::collections::BTreeMap;

use super::{Fold, OrderState, Payment, Reason, Refund, RefundState, fold::Agreement};

const MAX_REFUNDS_NAMED: usize = 10;

/// One thing that a payment's events disagree on.
pub struct Conflict {
    /// A clearance is keyed on this, so it is a storage format.
    pub fact: String,
    sentence: String,
}

impl Fold {
    /// Each reason that holds, with its detail. `payment` is this fold's own.
    pub fn problems(&self, payment: &Payment<'_>) -> BTreeMap<&'static str, String> {
        [
            (Reason::ConflictingStatuses, self.conflicting_statuses(payment)),
            (Reason::RefundWithoutPayment, self.refund_without_payment(payment)),
            (Reason::RefundFailed, self.refund_failed(payment)),
            (Reason::RefundMismatch, self.refund_mismatch(payment).or_else(|| self.refund_shows_the_total(payment))),
            (Reason::Disputed, disputed(payment)),
        ]
        .into_iter()
        .filter_map(|(reason, detail)| Some((reason.into(), detail?)))
        .collect()
    }

    /// All of them, so that a person who overruled one has not overruled the next.
    pub fn conflicts(&self, payment: &Payment<'_>) -> Vec<Conflict> {
        let paid = payment.outcome.filter(|outcome| outcome.is_paid());
        let ended = (paid.zip(self.unpaid_end)).map(|(paid, end)| {
            let [paid, end]: [&str; 2] = [paid.into(), end.into()];
            (end.into(), format!("The payment was reported both {paid} and {end}. "))
        });
        let differing = [
            (&self.agreed.amount, "amount", "The events that say it was paid"),
            (&self.agreed.currency, "currency", "The events that say it was paid"),
            (&self.agreed.order_ref, "order ref", "Its events"),
        ];
        let differing = (differing.into_iter().filter(|(agreed, ..)| **agreed == Agreement::Broken))
            .map(|(_, field, events)| (field.into(), format!("{events} differ in {field}. ")));
        let undone =
            self.refunds.real(payment.outcome).filter(|(id, refund)| refund.is_in_conflict(id)).map(|(id, _)| {
                (format!("refund {id}"), format!("{} was reported both succeeded and failed or canceled. ", named(id)))
            });
        ended.into_iter().chain(differing).chain(undone).map(|(fact, sentence)| Conflict { fact, sentence }).collect()
    }

    fn conflicting_statuses(&self, payment: &Payment<'_>) -> Option<String> {
        let what: String =
            self.conflicts(payment).into_iter().take(MAX_REFUNDS_NAMED).map(|one| one.sentence).collect();
        (!what.is_empty()).then(|| what + "Confirm with the provider what money moved.")
    }

    fn refund_failed(&self, payment: &Payment<'_>) -> Option<String> {
        let failed = Vec::from_iter(payment.refunds_in(RefundState::Failed));
        if failed.is_empty() || self.is_refunded(payment) {
            return None;
        }
        let sentence = |refund: &&Refund<'_>| {
            format!(
                "{} of {} failed. ",
                named(refund.id),
                refund.money.as_ref().map_or("an unknown amount".into(), ToString::to_string)
            )
        };
        let mut what: String = failed.iter().take(MAX_REFUNDS_NAMED).map(sentence).collect();
        if failed.len() > MAX_REFUNDS_NAMED {
            what += &format!("So did {} more. ", failed.len() - MAX_REFUNDS_NAMED);
        }
        let refunded = payment.refunded_amount.as_ref()?;
        let of = payment.money.map(|money| format!(" of {money}")).unwrap_or_default();
        Some(format!("{what}So far {refunded}{of} is refunded. Send again what the customer is still owed."))
    }

    fn refund_shows_the_total(&self, payment: &Payment<'_>) -> Option<String> {
        let total = payment.money?;
        let refund = payment.refunds_in(RefundState::Succeeded).find(|refund| {
            self.refunds.by_id.get(refund.id).is_some_and(|entry| entry.amount_unsure)
                && payment.countable(refund).is_some_and(|amount| amount.shortest() == total.amount.shortest())
        })?;
        Some(format!(
            "{} shows the whole {total}, which may be only the order's total. Compare with the provider's statement, \
             and tell whoever runs payhook, who can settle it with trust_refund_amounts.",
            named(refund.id)
        ))
    }

    fn refund_without_payment(&self, payment: &Payment<'_>) -> Option<String> {
        let refund = payment.refunds.iter().find(|refund| !self.is_whole(refund.id))?;
        let advice = "Have the provider send that webhook again.";
        payment.outcome.is_none().then(|| format!("{} came without its payment. {advice}", named(refund.id)))
    }

    fn refund_mismatch(&self, payment: &Payment<'_>) -> Option<String> {
        if payment.refunds.is_empty() {
            return None;
        }
        let uncounted = (payment.refunds_in(RefundState::Succeeded))
            .find(|refund| !self.is_whole(refund.id) && payment.countable(refund).is_none());
        let what = match uncounted.map(|refund| (named(refund.id), &refund.money)) {
            Some((name, None)) => format!("{name} has no amount, so refunded_amount leaves it out"),
            Some((name, Some(money))) => {
                format!("{name} is {money}, another currency, so refunded_amount leaves it out")
            }
            None if self.refunds.by_id.get("").is_some_and(|entry| entry.succeeded_amounts_differ) => {
                "Refunds with no id differ in amount, and refunded_amount has only the largest".into()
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
        self.whole_refund.is_some() && refund_id.is_empty()
    }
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
