//! What an event is about, and for how much. A provider may use one status for a payment and for its refund.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Claim, Dispute, Facts, Outcome, RefundState, Stamp};

/// All is absent for an event that was not understood.
#[derive(Default, Deserialize, Serialize)]
pub struct Gist {
    /// Such as "Refund r-1 failed".
    pub about: Option<String>,
    pub amount: Option<String>,
    pub currency: Option<String>,
    /// The provider's own time for it, in RFC 3339.
    pub occurred_at: Option<String>,
    /// It is a step of an attempt that has not ended.
    pub is_under_way: bool,
}

impl Gist {
    pub fn new(facts: Option<Facts>) -> Self {
        let Some(facts) = facts else { return Self::default() };
        let occurred_at =
            Stamp::own_us(&facts).and_then(|own_us| Some(Timestamp::from_microsecond(own_us).ok()?.to_string()));
        let Facts { claim, money, .. } = &facts;
        let named = |noun: &str, id: &str, verb: &str| match id {
            "" => format!("{noun} {verb}"),
            id => format!("{noun} {id} {verb}"),
        };
        let about = match claim {
            Claim::Outcome(Outcome::Pending) if facts.is_a_decline() => "Payment declined".into(),
            Claim::Outcome(outcome) => format!("Payment {}", <&str>::from(*outcome).replace('_', " ")),
            Claim::Unclear(_) => "Unclear status".into(),
            Claim::Refund { id, state, .. } => named("Refund", id, progress(*state)),
            Claim::WholeRefund => "Payment refunded in full".into(),
            Claim::RefundedSoFar => "Refunded so far".into(),
            Claim::Dispute(step, _) => named("Dispute", "", turn(*step)),
            Claim::DisputeStep { id, step } => named("Dispute", id, turn(*step)),
            Claim::Chargeback { id, state } => named("Chargeback", id, progress(*state)),
            Claim::Ignored => "Ignored event".into(),
        };
        let (amount, currency) =
            money.clone().map_or((None, None), |money| (Some(money.amount.to_string()), money.currency));
        Self {
            about: Some(about),
            amount,
            currency,
            occurred_at,
            is_under_way: matches!(claim, Claim::Outcome(step) if *step <= Outcome::Authorized),
        }
    }
}

fn progress(state: RefundState) -> &'static str {
    if state == RefundState::Processing { "under way" } else { state.into() }
}

fn turn(step: Dispute) -> &'static str {
    match step {
        Dispute::Opened => "opened",
        Dispute::Reversed => "won",
        Dispute::ChargedBack => "lost, and charged back",
    }
}
