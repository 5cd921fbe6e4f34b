//! A payment's disputes and chargebacks: which stand, how much they take, and since when.

use std::collections::{BTreeMap, BTreeSet};

use bigdecimal::{BigDecimal, Zero};

use super::{Amount, Claim, Dispute, Facts, Money, RefundState, Stamp};

/// Stands for the time of a step that has none and must count as the last.
const UNDATED: u64 = u64::MAX;

/// Each dispute's steps, by its id. A dispute that is known only from the payment's status has the empty id.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Disputes(BTreeMap<String, BTreeSet<Step>>);

/// Steps count in the order of their first two fields.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    at_s: u64,
    rank: u8,
    says: Dispute,
    money: Option<Money>,
    takes_money_when_opened: bool,
    stamp: Stamp,
}

/// Where one dispute stands after one of its steps.
#[derive(Clone, Copy)]
pub(super) struct Standing<'a> {
    pub id: &'a str,
    pub state: Dispute,
    /// Absent if it has no amount of its own.
    pub money: Option<&'a Money>,
    /// The provider has taken the money.
    pub is_debited: bool,
    pub since_us: i64,
}

impl Disputes {
    /// Takes the event in, if it is about a dispute.
    pub fn add(&mut self, facts: &Facts, stamp: Stamp) {
        use Dispute::*;
        // With no time, a chargeback beats every other step, and the others lose to any that has one.
        let undated = |says| if says == ChargedBack { UNDATED } else { 0 };
        let (id, says, at_s) = match &facts.claim {
            Claim::Dispute(Reversed, None | Some(UNDATED)) => return,
            Claim::Dispute(says, at_s) => ("", *says, at_s.unwrap_or(UNDATED)),
            Claim::DisputeStep { id, step } => (&**id, *step, facts.occurred_at.unwrap_or(undated(*step))),
            Claim::Chargeback { id, state } => {
                let says = match state {
                    RefundState::Processing => Opened,
                    RefundState::Canceled | RefundState::Failed => Reversed,
                    RefundState::Succeeded => ChargedBack,
                };
                (&**id, says, undated(says))
            }
            _ => return,
        };
        // With no id, a reversal ends all that is no later than it, and the event's amount is the payment's.
        let rank = if id.is_empty() && says == Reversed { u8::MAX } else { says as u8 };
        let money = facts.money.clone().filter(|_| !matches!(facts.claim, Claim::Dispute(..)));
        let step = Step { at_s, rank, says, money, takes_money_when_opened: facts.takes_money_when_opened, stamp };
        self.0.entry(id.to_owned()).or_default().insert(step);
    }

    /// Each dispute's standing after each of its steps, one dispute after the other.
    pub fn history(&self) -> impl Iterator<Item = Vec<Standing<'_>>> {
        self.0.iter().map(|(id, steps)| {
            // Until a step gives an amount, the first that any gives stands for it.
            let money = steps.iter().find_map(|step| step.money.as_ref());
            let mut now = Standing { id, state: Dispute::Reversed, money, is_debited: false, since_us: i64::MIN };
            let steps = Vec::from_iter(steps);
            let alike = steps.chunk_by(|one, next| (one.at_s, one.rank) == (next.at_s, next.rank));
            let standings = alike.filter_map(|steps| {
                let (last, stamp) = (steps.last()?, steps.iter().map(|step| step.stamp).min()?);
                // A payment's status can say that it is disputed while an earlier chargeback stands.
                if !(id.is_empty() && (now.state, last.says) == (Dispute::ChargedBack, Dispute::Opened)) {
                    now.state = last.says;
                }
                now.is_debited = now.state == Dispute::ChargedBack
                    || now.state == Dispute::Opened && steps.iter().any(|step| step.takes_money_when_opened);
                now.money = last.money.as_ref().or(now.money);
                now.since_us = now.since_us.max(stamp.unix_us);
                Some(now)
            });
            standings.collect()
        })
    }

    /// Those that are open or lost now.
    pub fn standing(&self) -> Vec<Standing<'_>> {
        self.history().filter_map(|mut steps| steps.pop()).filter(|now| now.state != Dispute::Reversed).collect()
    }
}

/// The sum of the disputes that stand. Those with no amount of their own in the payment's currency together take all
/// that is left, so the sum is unknown if the payment's amount is.
pub(super) fn disputed_amount(
    standing: &[Standing<'_>],
    paid: Option<&Money>,
    refunded: Option<&Amount>,
) -> Option<Amount> {
    // If some dispute has an id, a disputed status of the payment is taken to be about that same dispute.
    let counted = standing.iter().filter(|one| !one.id.is_empty() || standing.len() == 1);
    let own = counted.map(|one| one.money.filter(|own| own.is_in_currency_of(paid)).map(|own| &own.amount));
    let own = Vec::from_iter(own);
    let sum: Amount = own.iter().flatten().copied().sum();
    if own.iter().all(Option::is_some) {
        return Some(sum);
    }
    let left = paid?.amount.value() - refunded?.value();
    Some(Amount::size_of(&left.max(sum.value()).max(BigDecimal::zero())))
}
