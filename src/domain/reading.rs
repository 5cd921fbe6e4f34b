//! What one event says, in no provider's terms. It is stored beside the body and outlives it.

use serde::{Deserialize, Serialize};

use super::{Direction, Money, Outcome, RefundState};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    pub payment_id: Option<String>,
    pub order_ref: Option<String>,
    pub status: Option<String>,
    /// What could not be read: the whole event if `facts` is absent, otherwise a part of it.
    pub unreadable: Option<String>,
    /// Absent when the event was not understood. It then changes no state.
    pub facts: Option<Facts>,
}

impl Reading {
    /// The payment whose state this event bears on.
    pub fn payment(&self) -> Option<&str> {
        self.facts.as_ref().filter(|facts| facts.claim != Claim::Ignored).and(self.payment_id.as_deref())
    }

    /// The provider's error message can hold a customer's details. Says whether there was one.
    pub fn forget_error_message(&mut self) -> bool {
        self.facts.as_mut().and_then(|facts| facts.error_message.take()).is_some()
    }

    /// Whether it gets a row of its own in `needs_attention`.
    pub fn is_listed(&self) -> bool {
        self.unreadable.is_some() || self.has_unclear_status()
    }

    pub fn is_ignored(&self) -> bool {
        matches!(&self.facts, Some(Facts { claim: Claim::Ignored, .. }))
    }

    pub fn has_unclear_status(&self) -> bool {
        matches!(&self.facts, Some(Facts { claim: Claim::Unclear(_), .. }))
    }
}

/// Stored as JSON, so its names are a storage format: add fields, rename none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Facts {
    pub claim: Claim,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<Direction>,
    /// That of the refund or the dispute where the claim is about one that has its own, otherwise the payment's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub money: Option<Money>,
    /// What the customer was asked for, before the provider converted it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub asked: Option<Money>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sub_status: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_code: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_message: Option<String>,
    /// The try was declined, though the payment stays open for another.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_declined: bool,
    /// Why, if the provider says that more exactly than `error_code` does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decline_code: Option<String>,
    /// The event also says that the payment succeeded, whatever its claim, and perhaps with what amount.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub also_paid: Option<AlsoPaid>,
    /// When the provider says that a refund with no id ended, in Unix seconds. Only this tells its tries apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refund_ended_at: Option<u64>,
    /// The refund's amount may really be the order's total.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub refund_amount_unsure: bool,
    /// When the provider says that this happened, in Unix seconds. Never the time at which the payment was created.
    /// A `pending` or `processing` event has one only if the payment can go back from the one to the other.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub occurred_at: Option<u64>,
    /// The refund's failure or cancellation is its last word, and otherwise its latest event counts. Such a provider may
    /// also report the release of a hold as a refund.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub refund_failure_is_final: bool,
    /// The refund has failed if it did so at a later time than it succeeded.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub refund_may_fail_later: bool,
    /// What a capture left of its hold, where the provider reports that as refunded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub released: Option<Money>,
    /// The provider calls the refund partial, so an amount that is the whole payment's is not the refund's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub refund_is_partial: bool,
    /// The provider takes a dispute's money as soon as it opens.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub takes_money_when_opened: bool,
    /// The payment's amount counts only if no other outcome event gives one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub amount_is_fallback: bool,
    /// The ids, beside the payment's and the claim's, under which the provider's statements may list this money.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub other_ids: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AlsoPaid {
    pub money: Option<Money>,
}

impl Facts {
    pub fn is_a_decline(&self) -> bool {
        match self.claim {
            Claim::Outcome(Outcome::Pending) => self.is_declined || self.error_code.is_some(),
            _ => self.claim == Claim::Outcome(Outcome::Failed),
        }
    }

    pub fn outcome(&self) -> Option<Outcome> {
        self.also_paid.as_ref().map(|_| Outcome::Succeeded).or(self.claim.outcome())
    }
}

/// The meaning of a status.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Claim {
    Outcome(Outcome),
    /// A status that a person should look at, and the outcome it stands for meanwhile.
    Unclear(Option<Outcome>),
    Refund {
        /// Empty when the provider gave none.
        id: String,
        state: RefundState,
        /// The status follows only a paid payment.
        proves_paid: bool,
    },
    WholeRefund,
    /// The amount is all that has been refunded by then. What it has beyond the known refunds is a refund with no id.
    RefundedSoFar,
    /// A step in a dispute, and when the provider says it happened, in Unix seconds.
    Dispute(Dispute, Option<u64>),
    /// A dispute that has an id and a state of its own, as a refund has.
    Chargeback {
        id: String,
        state: RefundState,
    },
    /// A step in a dispute that has an id. Of its steps, the latest by `occurred_at` counts.
    DisputeStep {
        id: String,
        step: Dispute,
    },
    /// The event is stored, has no effect, and is not listed.
    Ignored,
}

/// Of two steps at one time, the later variant counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Dispute {
    #[default]
    Opened,
    /// The merchant won it.
    Reversed,
    ChargedBack,
}

impl Default for Claim {
    fn default() -> Self {
        Self::Unclear(None)
    }
}

impl Claim {
    /// The books need the time of no other.
    pub fn may_move_money(&self) -> bool {
        !matches!(self, Self::Outcome(outcome) if !outcome.is_paid())
    }

    fn outcome(&self) -> Option<Outcome> {
        match *self {
            Self::Outcome(outcome) => Some(outcome),
            Self::Unclear(outcome) => outcome,
            Self::Refund { proves_paid: true, .. } | Self::Dispute(Dispute::Reversed, _) => Some(Outcome::Succeeded),
            _ => None,
        }
    }
}
