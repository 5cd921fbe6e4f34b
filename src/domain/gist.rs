//! What an event is about, and for how much. A provider may use one status for a payment and for its refund.

use serde::{Deserialize, Serialize};

use super::{Claim, Dispute, Facts, RefundState};

/// All is absent for an event that was not understood.
#[derive(Default, Deserialize, Serialize)]
pub struct Gist {
    /// Such as "Refund r-1 failed".
    pub about: Option<String>,
    pub amount: Option<String>,
    pub currency: Option<String>,
}

impl Gist {
    /// From an event's stored facts.
    pub fn new(facts: Option<&str>) -> Self {
        let Some(Ok(Facts { claim, money, .. })) = facts.map(serde_json::from_str) else { return Self::default() };
        let named = |noun: &str, id: &str, verb: &str| match id {
            "" => format!("{noun} {verb}"),
            id => format!("{noun} {id} {verb}"),
        };
        let about = match &claim {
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
        let (amount, currency) = money.map_or((None, None), |money| (Some(money.amount.to_string()), money.currency));
        Self { about: Some(about), amount, currency }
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
