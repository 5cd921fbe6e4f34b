//! Stripe: an HMAC of a time and the body, and a list of the last 30 days' events.

mod events;

use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::{
    Identity, Json, Object, Protocol, Provider, Reader, Refusal, Request, Sample, SampleStatus, Signed,
    mac::{Secrets, check_age, elements, from_hex, time_in, unix_seconds},
    status::{Cursor, Mistake, PaymentList, Search, Style},
};
use crate::{
    domain::{Amount, Claim, Facts},
    settings::Section,
    text,
};
use events::{Events, SESSION_REF};

pub static PROVIDER: Provider = Provider::usual("stripe", "stripe-signature", &configure);

/// That of Stripe's own libraries. Each retry is signed anew.
const DEFAULT_MAX_AGE: Duration = Duration::from_secs(300);
const PAGE_SIZE: u32 = 100;

struct Stripe {
    secrets: Secrets,
    max_age: Option<Duration>,
    events: Events,
}

fn configure(section: &mut Section) -> Box<dyn Protocol> {
    let key = |key: &str| {
        ensure!(!key.is_empty(), "expected a key of metadata, or {SESSION_REF}");
        Ok(key.to_owned())
    };
    Box::new(Stripe {
        secrets: Secrets::new(section),
        max_age: section.age_or_off("max_age", Some(DEFAULT_MAX_AGE)),
        events: Events {
            order_ref_key: section.parsed("order_ref_key", key).unwrap_or("order_id".into()),
            test_mode: section.flag("test_mode").unwrap_or(false),
            invoices: section.flag("invoices").unwrap_or(false),
        },
    })
}

fn signed_bytes(sent_s: u64, body: &[u8]) -> Vec<u8> {
    [format!("{sent_s}.").as_bytes(), body].concat()
}

impl Protocol for Stripe {
    fn verify(&self, request: &Request, _: &Json<'_>) -> Result<usize, Refusal> {
        let header = request.signature()?;
        let sent_s = time_in(header).ok_or(Refusal::MALFORMED_SIGNATURE)?;
        let signatures: Vec<_> = elements(header, "v1").filter_map(from_hex).collect();
        let key = self.secrets.verify(&signed_bytes(sent_s, &request.body), &signatures)?;
        check_age(sent_s, request.received_at, self.max_age)?;
        Ok(key)
    }

    fn read(&self, body: &Object<'_>, reader: &mut Reader<'_>) -> Result<Facts, String> {
        self.events.read(body, reader)
    }

    fn adapt_history(&self, facts: Facts) -> Result<Facts> {
        Ok(Facts {
            takes_money_when_opened: true,
            refund_failure_is_final: matches!(facts.claim, Claim::Refund { .. }),
            ..facts
        })
    }

    /// An event's bytes differ from one try to the next, and in the list.
    fn identity(&self, body: &Object<'_>) -> Option<Identity> {
        Some(Identity { signed: body.exact("id")?.into(), nonce: None })
    }

    fn listed<'a>(&self, answer: &Object<'a>) -> Option<Vec<&'a str>> {
        answer.array("data")
    }

    /// The status is the event's type. One with no dot is a PaymentIntent's.
    fn sample(&self, sample: &Sample<'_>) -> Result<Value> {
        let (order, kind) = (sample.order, sample.status.word("succeeded", "charge.failed"));
        let kind = if kind.contains('.') { kind.to_owned() } else { format!("payment_intent.{kind}") };
        let cents = Amount::parse(sample.amount).and_then(|amount| amount.in_minor_units(2));
        let cents = cents.context("--amount: expected an amount with two decimals at most, such as 12.50")?;
        let intent = format!("pi_test_{order}");
        let mut object = json!({ "id": format!("test_{order}"), "payment_intent": intent, "amount": cents });
        let own = match kind.rsplit_once('.').unwrap_or_default() {
            ("payment_intent", _) => json!({ "id": intent, "payment_intent": null, "amount_received": cents }),
            // With an intent, the customer could try again, and the payment would stay open.
            ("charge", _) if sample.status == SampleStatus::Failed => json!({ "payment_intent": null }),
            ("charge", _) => json!({ "captured": true, "amount_captured": cents, "amount_refunded": cents }),
            ("checkout.session", _) => json!({ "payment_status": "paid", "amount_total": cents, SESSION_REF: order }),
            ("charge.dispute", step) => json!({ "status": if step == "closed" { "lost" } else { "needs_response" } }),
            (_, step) => json!({ "status": if step == "failed" { step } else { "succeeded" } }),
        };
        own.as_object().into_iter().flatten().for_each(|(key, value)| object[key] = value.clone());
        object["currency"] = "usd".into();
        object["metadata"] = json!({ &self.events.order_ref_key: order });
        Ok(json!({
            "id": format!("evt_test_{}", text::random_hex()?),
            "type": kind,
            "created": unix_seconds(SystemTime::now()),
            "livemode": !self.events.test_mode,
            "data": { "object": object },
        }))
    }

    fn sign(&self, body: Vec<u8>) -> Result<Signed> {
        let now_s = unix_seconds(SystemTime::now());
        let v1 = hex::encode(self.secrets.sign(&signed_bytes(now_s, &body))?);
        Ok(Signed { signature: Some(format!("t={now_s},v1={v1}")), body })
    }

    fn status_call(&self) -> Option<Style<'_>> {
        Some(Style::List(self))
    }

    fn authorization(&self, token: &str) -> Result<String, Mistake> {
        // A key lists only the events of its own mode, and none of those would be understood.
        match (token.get(..8).unwrap_or_default(), self.events.test_mode) {
            ("sk_test_" | "rk_test_", false) => Err(("status_token", "it is a test key, but test_mode is not set")),
            ("sk_live_" | "rk_live_", true) => Err(("status_token", "it is a live key, but test_mode is set")),
            _ => Ok(format!("Bearer {token}")),
        }
    }
}

impl PaymentList for Stripe {
    /// The list cannot be narrowed to an order. Nor is it narrowed by type, since that takes 20 and more are read.
    fn query(&self, search: &Search, cursor: &Cursor) -> Vec<(&'static str, String)> {
        let (since_s, after) = (search.since.as_second().max(0), cursor.last_id.clone());
        let always = [("created[gte]", since_s.to_string()), ("limit", cursor.page_size(PAGE_SIZE).to_string())];
        always.into_iter().chain(after.map(|id| ("starting_after", id))).collect()
    }

    /// Stripe allows a small account only 10,000 reads in 30 days.
    fn rest(&self) -> Duration {
        Duration::from_secs(300)
    }

    fn days_kept(&self) -> Option<u32> {
        Some(30)
    }

    fn has_more(&self, page: &Json<'_>) -> Result<bool, &'static str> {
        let list = page.object().filter(|page| page.array("data").is_some());
        list.and_then(|list| list.flag("has_more")).ok_or("the answer is not a list of events")
    }
}
