//! Convergegate deposits, withdrawals, refunds and chargebacks: an HMAC of the body.

use anyhow::Result;
use base64::{Engine, engine::general_purpose::STANDARD_PAD_INDIFFERENT};
use serde_json::{Value, json};

use super::{
    AmountRule, JSON_OK, Json, Object, Protocol, Provider, Reader, Refusal, Request, Route, Sample, Signed,
    fields::Sign,
    mac::{Secrets, from_hex},
    reader::unknown_type,
};
use crate::domain::{Claim, Direction, Facts, Money, Outcome, RefundState};

pub static PROVIDER: Provider = Provider {
    name: "convergegate",
    route: Route::Standard,
    signature_header: Some("signature"),
    acknowledgement: JSON_OK,
    amount_rules: AmountRule::EXACT,
    configure: |section| Ok(Box::new(Convergegate(Secrets::new(section)?))),
    demo: Secrets::demo,
};

struct Convergegate(Secrets);

fn claim(state: &str) -> Option<Claim> {
    Some(Claim::Outcome(match state {
        "checkout" => Outcome::Pending,
        "pending" | "awaiting_approval" => Outcome::Processing,
        "authorized" => Outcome::Authorized,
        "cancelled" => Outcome::Canceled,
        "declined" => Outcome::Failed,
        "completed" => Outcome::Succeeded,
        _ => return None,
    }))
}

impl Protocol for Convergegate {
    fn verify(&self, request: &Request, _: &Json<'_>) -> Result<(), Refusal> {
        let header = request.signature()?;
        let signature = from_hex(header).or_else(|| STANDARD_PAD_INDIFFERENT.decode(header).ok());
        self.0.verify(&request.body, &[signature.ok_or(Refusal::MALFORMED_SIGNATURE)?])
    }

    fn read(&self, body: &Object<'_>, reader: &mut Reader<'_>) -> Result<Facts, String> {
        let wrapped = body.object("result").filter(|_| !body.has("id"));
        let body = wrapped.as_ref().unwrap_or(body);
        let kind = body.text("paymentType").map(|kind| kind.to_uppercase());
        let direction = match kind.as_deref() {
            Some("DEPOSIT") => Some(Direction::Payin),
            Some("WITHDRAWAL") => Some(Direction::Payout),
            _ => None,
        };
        if direction.is_none() && body.has("parentPaymentId") {
            reader.payment_id(body, "parentPaymentId");
        } else if matches!(kind.as_deref(), Some("REFUND" | "CHARGEBACK")) {
            reader.required_id(body, "parentPaymentId");
        } else {
            reader.payment_id(body, "id");
            reader.order_ref(body, "referenceId");
        }
        let claim = reader.status(body, "state", claim);
        let facts = Facts {
            claim,
            money: reader.optional(money(body)),
            error_code: body.text("errorCode"),
            error_message: body.text("errorMessage"),
            ..Facts::default()
        };
        match kind.as_deref() {
            Some(kind @ ("REFUND" | "CHARGEBACK")) => {
                let id = reader.required_id(body, "id").unwrap_or_default();
                Ok(about_the_parent(facts, |state| match kind {
                    "REFUND" => Claim::Refund { id, state, proves_paid: false },
                    _ => Claim::Chargeback { id, state },
                }))
            }
            _ if direction.is_some() => Ok(Facts {
                direction,
                // The amount is after conversion. This is what was asked for, and it may match the expected one instead.
                asked: body.money("customerAmount", "customerCurrency", Sign::Refused).ok().flatten(),
                method: body.text("paymentMethod"),
                ..facts
            }),
            other => Err(unknown_type("paymentType", other)),
        }
    }

    fn listed<'a>(&self, answer: &Object<'a>) -> Option<Vec<&'a str>> {
        answer.array("result")
    }

    fn sample(&self, sample: &Sample<'_>) -> Result<Value> {
        Ok(json!({
            "id": format!("test-{}", sample.order),
            "referenceId": sample.order,
            "paymentType": "DEPOSIT",
            "state": sample.status.unwrap_or("COMPLETED"),
            "amount": sample.amount,
            "currency": "PLN",
            "paymentMethod": "BLIK",
        }))
    }

    fn sign(&self, body: Vec<u8>) -> Result<Signed> {
        Ok(Signed { signature: Some(hex::encode(self.0.sign(&body)?)), body })
    }
}

/// The top-level pair, else the nested one. They may differ by a conversion, so an amount borrows
/// the other's currency only if that has no other amount.
fn money(body: &Object<'_>) -> Result<Option<Money>, String> {
    let nested = body.object("paymentMethodDetails").unwrap_or_default();
    let (chosen, other) = if body.has("amount") { (body, &nested) } else { (&nested, body) };
    let read = |object: &Object<'_>| object.money("amount", "currency", Sign::Refused);
    Ok(read(chosen)?.map(|Money { amount, currency }| {
        let agrees = || read(other).is_ok_and(|found| found.is_none_or(|found| found.amount.value() == amount.value()));
        Money { currency: currency.or_else(|| other.currency("currency").filter(|_| agrees())), amount }
    }))
}

/// A refund or a chargeback is a payment of its own here, so its state is its own and not its parent's outcome.
fn about_the_parent(facts: Facts, claim: impl FnOnce(RefundState) -> Claim) -> Facts {
    let state = match facts.claim {
        Claim::Outcome(Outcome::Pending | Outcome::Processing | Outcome::Authorized) => RefundState::Processing,
        Claim::Outcome(Outcome::Canceled | Outcome::Expired) => RefundState::Canceled,
        Claim::Outcome(Outcome::Failed) => RefundState::Failed,
        Claim::Outcome(_) => RefundState::Succeeded,
        _ => return Facts { money: None, ..facts },
    };
    Facts { claim: claim(state), ..facts }
}
