//! Convergegate deposits, withdrawals, refunds and chargebacks: an HMAC of the body.

use anyhow::Result;
use base64::{Engine, engine::general_purpose::STANDARD_PAD_INDIFFERENT};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::{
    Json, Object, Protocol, Provider, Reader, Refusal, Request, Sample, Signed,
    fields::Sign,
    mac::{Secrets, from_hex},
    reader::unknown_type,
    status::{Cursor, PaymentList, Search, Style},
};
use crate::domain::{AlsoPaid, Claim, Direction, Dispute, Facts, Money, Outcome, RefundState};

pub static PROVIDER: Provider =
    Provider::usual("convergegate", "signature", &|section| Box::new(Convergegate(Secrets::new(section))));

/// The most that every brand of this gateway allows.
const PAGE_SIZE: u32 = 200;
/// Without `created.gte` only the last day is searched, and a payment can be updated long after it was created.
const PAYMENT_LIFE: SignedDuration = SignedDuration::from_hours(400 * 24);

struct Convergegate(Secrets);

fn claim(state: &str) -> Option<Claim> {
    Some(Claim::Outcome(match state {
        "checkout" => Outcome::Pending,
        "pending" | "awaiting_approval" | "awaiting_redirect" | "awaiting_return" | "awaiting_webhook" => {
            Outcome::Processing
        }
        "cascading_confirmation" | "reconciliation" => Outcome::Processing,
        "authorized" => Outcome::Authorized,
        "cancelled" => Outcome::Canceled,
        "declined" | "error" => Outcome::Failed,
        "completed" => Outcome::Succeeded,
        _ => return None,
    }))
}

impl Protocol for Convergegate {
    fn verify(&self, request: &Request, _: &Json<'_>) -> Result<usize, Refusal> {
        let header = request.signature()?;
        let signature = from_hex(header).or_else(|| STANDARD_PAD_INDIFFERENT.decode(header).ok());
        self.0.verify(&request.body, &[signature.ok_or(Refusal::MALFORMED_SIGNATURE)?])
    }

    fn read(&self, body: &Object<'_>, reader: &mut Reader<'_>) -> Result<Facts, String> {
        let wrapped = body.object("result").filter(|_| !body.has("id"));
        let body = wrapped.as_ref().unwrap_or(body);
        let kind = body.text("paymentType").map(|kind| kind.to_uppercase());
        let direction = match kind.as_deref() {
            Some("CARDVERIFY") => {
                reader.payment_id(body, "id");
                reader.order_ref(body, "referenceId");
                return Ok(reader.ignore(body.text("state")));
            }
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
        let claim = reader.status(body, "state", |state| match (state, direction) {
            ("chargeback", Some(Direction::Payin)) => Some(Claim::Dispute(Dispute::ChargedBack, None)),
            _ => claim(state),
        });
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
                // The amount is after conversion. This is what was asked for, which may meet the total instead.
                asked: body.money("customerAmount", "customerCurrency", Sign::Refused).ok().flatten(),
                method: body.text("paymentMethod"),
                also_paid: matches!(facts.claim, Claim::Dispute(..)).then(|| AlsoPaid { money: facts.money.clone() }),
                ..facts
            }),
            other => Err(unknown_type("paymentType", other)),
        }
    }

    /// Its own events have no time, so none of them could end a dispute that had one.
    fn adapt_history(&self, facts: Facts) -> Result<Facts> {
        Ok(match facts.claim {
            Claim::DisputeStep { id, step: Dispute::Opened } => {
                Facts { claim: Claim::Chargeback { id, state: RefundState::Processing }, ..facts }
            }
            _ => facts,
        })
    }

    fn listed<'a>(&self, answer: &Object<'a>) -> Option<Vec<&'a str>> {
        answer.array("result")
    }

    fn sample(&self, sample: &Sample<'_>) -> Result<Value> {
        Ok(json!({
            "id": format!("test-{}", sample.order),
            "referenceId": sample.order,
            "paymentType": "DEPOSIT",
            "state": sample.status.word("COMPLETED", "DECLINED"),
            "amount": sample.amount,
            "currency": "PLN",
            "paymentMethod": "BLIK",
        }))
    }

    fn sign(&self, body: Vec<u8>) -> Result<Signed> {
        Ok(Signed { signature: Some(hex::encode(self.0.sign(&body)?)), body })
    }

    fn status_call(&self) -> Option<Style<'_>> {
        Some(Style::List(self))
    }
}

impl PaymentList for Convergegate {
    /// There is no `updated.lt`: a payment that left the list between two pages would make the offsets skip another.
    fn query(&self, search: &Search, cursor: &Cursor) -> Vec<(&'static str, String)> {
        let time = |time: Timestamp| time.max(Timestamp::UNIX_EPOCH).strftime("%Y-%m-%dT%H:%M:%S").to_string();
        let filter = match &search.order_ref {
            Some(order_ref) => ("referenceId.eq", order_ref.clone()),
            None => ("updated.gte", time(search.since)),
        };
        let created = time(search.since.checked_sub(PAYMENT_LIFE).unwrap_or(Timestamp::MIN));
        vec![
            filter,
            ("created.gte", created),
            ("offset", cursor.offset.to_string()),
            ("limit", cursor.page_size(PAGE_SIZE).to_string()),
        ]
    }

    fn has_more(&self, page: &Json<'_>) -> Result<bool, &'static str> {
        const NO_LIST: &str = "the answer is not a list of payments";
        let page = page.object().ok_or(NO_LIST)?;
        if page.text("status").and_then(|status| status.parse::<u16>().ok()).is_some_and(|status| status >= 300) {
            return Err("the answer is an error");
        }
        match (page.array("result"), page.flag("hasMore")) {
            (Some(items), said) => Ok(said.unwrap_or(!items.is_empty())),
            (None, _) if page.has("result") || page.has("error") => Err(NO_LIST),
            (None, said) => said.or(page.is_null("result").then_some(false)).ok_or(NO_LIST),
        }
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
