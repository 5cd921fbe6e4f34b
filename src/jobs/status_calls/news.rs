//! Whether an answer says anything that a payment's stored events do not.
//!
//! An answer is worded otherwise than a webhook, and often says less: no method, no refund id, no time. Stored for
//! nothing, it would be taken for a second refund or for a dispute that no reversal ends. So meanings are compared.

use crate::{
    domain::{Claim, Dispute, Facts, Fold, Money, Outcome, Reading, RefundState},
    store::queries::status_checks::StoredReading,
};

/// `stored` may also hold the readings of other payments.
pub fn is_news(answer: &Reading, stored: &[StoredReading]) -> bool {
    let own = || stored.iter().filter(|event| event.reading.payment_id == answer.payment_id);
    let Some(facts) = &answer.facts else {
        return !own().any(|event| event.reading == *answer);
    };
    if own().any(|event| event.is_void && means_the_same(answer, facts, &event.reading)) {
        return false;
    }
    let counted = own().filter(|event| !event.is_void).map(|event| &event.reading);
    let known = Known(counted.filter_map(|reading| Some((reading, reading.facts.as_ref()?))).collect());
    let has_new_ref = answer.order_ref.is_some() && !known.0.iter().any(|(old, _)| old.order_ref == answer.order_ref);
    let has_new_id = facts.other_ids.iter().any(|id| !known.facts().any(|old| old.other_ids.contains(id)));
    has_new_ref || has_new_id || !known.has_outcome(answer, facts) || !known.has_claim(answer, facts)
}

/// Whether a webhook would surely have said this. Not every provider announces the steps before an outcome.
pub fn was_owed_a_webhook(answer: &Reading) -> bool {
    answer.facts.as_ref().is_some_and(|facts| match facts.claim {
        Claim::Outcome(outcome) => !is_open(outcome),
        Claim::Unclear(_) | Claim::Ignored => false,
        Claim::Refund { state, .. } | Claim::Chargeback { state, .. } => state != RefundState::Processing,
        Claim::WholeRefund | Claim::RefundedSoFar | Claim::Dispute(..) | Claim::DisputeStep { .. } => true,
    })
}

/// The events that count for one payment.
struct Known<'a>(Vec<(&'a Reading, &'a Facts)>);

impl Known<'_> {
    fn facts(&self) -> impl Iterator<Item = &Facts> {
        self.0.iter().map(|(_, facts)| *facts)
    }

    fn has_outcome(&self, answer: &Reading, facts: &Facts) -> bool {
        let Some((outcome, money)) = outcome_of(facts) else { return true };
        let outcomes = || self.facts().filter_map(outcome_of);
        if is_open(outcome) && outcomes().any(|(further, _)| further > outcome) {
            return true;
        }
        // A webhook may give the amount before conversion, and an answer both.
        let before_conversion =
            facts.asked.as_ref().filter(|asked| money.is_some_and(|m| m.currency != asked.currency));
        let has_money = outcomes().any(|(old, old_money)| {
            old == outcome
                && (says_all_of(old_money, money) || before_conversion.is_some_and(|m| says_all_of(old_money, Some(m))))
        });
        let has_asked = says_all_of(money, facts.asked.as_ref())
            || self
                .facts()
                .any(|old| [&old.asked, &old.money].iter().any(|m| says_all_of(m.as_ref(), facts.asked.as_ref())));
        // While a payment is open, the provider's own words are all the progress there is.
        let has_words = !is_open(outcome)
            || self.0.iter().any(|(old, old_facts)| {
                same_status(old, answer) && (facts.sub_status.is_none() || old_facts.sub_status == facts.sub_status)
            });
        has_money && has_asked && has_words
    }

    fn has_claim(&self, answer: &Reading, facts: &Facts) -> bool {
        let money = facts.money.as_ref();
        match &facts.claim {
            Claim::Outcome(_) | Claim::Ignored => true,
            Claim::RefundedSoFar | Claim::DisputeStep { .. } => self.facts().any(|old| old == facts),
            Claim::Unclear(_) => self.0.iter().any(|(old, _)| same_status(old, answer)),
            // With no id, it may be about any of the refunds.
            Claim::Refund { id, state, .. } if id.is_empty() => {
                self.fold()
                    .payment()
                    .refunds
                    .iter()
                    .any(|old| old.state == *state && says_all_of(old.money.as_deref(), money))
                    || self.facts().any(|old| old.claim == facts.claim && says_all_of(old.money.as_ref(), money))
            }
            Claim::Refund { id, state, .. } => self.facts().any(|old| match &old.claim {
                Claim::Refund { id: old_id, state: old_state, .. } if old_id == id => {
                    is_behind(*state, *old_state) || (old_state == state && says_all_of(old.money.as_ref(), money))
                }
                _ => false,
            }),
            Claim::Chargeback { id, state } => self.facts().any(|old| match &old.claim {
                Claim::Chargeback { id: old_id, state: old_state } if old_id == id => {
                    is_behind(*state, *old_state) || old_state == state
                }
                _ => false,
            }),
            Claim::WholeRefund => self.facts().any(|old| old.claim == Claim::WholeRefund),
            Claim::Dispute(Dispute::Reversed, _) => self.facts().any(|old| {
                matches!(
                    old.claim,
                    Claim::Dispute(Dispute::Reversed, _) | Claim::DisputeStep { step: Dispute::Reversed, .. }
                )
            }),
            // A refund hides a dispute from the state, so only the disputes are compared.
            Claim::Dispute(..) => {
                let disputes = self
                    .0
                    .iter()
                    .filter(|(_, old)| matches!(old.claim, Claim::Dispute(..) | Claim::DisputeStep { .. }));
                let mut fold = Known(disputes.copied().collect()).fold();
                let before = fold.payment().state;
                fold.add(answer, 0);
                fold.payment().state == before
            }
        }
    }

    fn fold(&self) -> Fold {
        let mut fold = Fold::default();
        self.0.iter().for_each(|(reading, _)| fold.add(reading, 0));
        fold
    }
}

/// Whether the answer would bring back what `void` said. Only another amount or order makes it a different statement.
fn means_the_same(answer: &Reading, facts: &Facts, void: &Reading) -> bool {
    let Some(voided) = &void.facts else { return false };
    let same_claim = match (&facts.claim, &voided.claim) {
        (Claim::Unclear(_), Claim::Unclear(_)) => same_status(answer, void),
        (Claim::Refund { id, state, .. }, Claim::Refund { id: void_id, state: void_state, .. }) => {
            state == void_state && (id == void_id || id.is_empty())
        }
        (Claim::Dispute(step, _), Claim::Dispute(void_step, _)) => step == void_step,
        (claim, void_claim) => claim == void_claim,
    };
    let agrees =
        |money: Option<&Money>| says_all_of(voided.money.as_ref(), money) || says_all_of(money, voided.money.as_ref());
    let same_money = agrees(facts.money.as_ref()) || (facts.asked.is_some() && agrees(facts.asked.as_ref()));
    let other_order = answer.order_ref.as_ref().zip(void.order_ref.as_ref()).is_some_and(|(one, other)| one != other);
    same_claim && same_money && !other_order
}

/// How far the event says that the payment itself got, and with what amount.
fn outcome_of(facts: &Facts) -> Option<(Outcome, Option<&Money>)> {
    let own = facts.money.as_ref().filter(|_| matches!(facts.claim, Claim::Outcome(_) | Claim::Unclear(_)));
    Some((facts.outcome()?, facts.also_paid.as_ref().map_or(own, |paid| paid.money.as_ref())))
}

fn says_all_of(known: Option<&Money>, said: Option<&Money>) -> bool {
    said.is_none_or(|said| {
        known.is_some_and(|known| {
            known.amount.shortest() == said.amount.shortest()
                && (said.currency.is_none() || said.currency == known.currency)
        })
    })
}

fn is_open(outcome: Outcome) -> bool {
    !outcome.is_paid() && !outcome.is_unpaid_end()
}

fn is_behind(said: RefundState, known: RefundState) -> bool {
    said == RefundState::Processing && known > said
}

fn same_status(one: &Reading, other: &Reading) -> bool {
    one.status.as_deref().map(str::to_lowercase) == other.status.as_deref().map(str::to_lowercase)
}
