//! Pagsmile pay-ins: an HMAC of the body, in a header that also carries a time.

use std::time::{Duration, SystemTime};

use anyhow::{Result, ensure};
use base64::{Engine, engine::general_purpose::STANDARD};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::{
    Json, Object, Protocol, Provider, Reader, Refusal, Request, Sample, Signed,
    fields::Sign,
    mac::{Secrets, check_age, elements, from_hex, time_in, unix_seconds},
    status::{Mistake, OrderQuery, StatusAnswer, Style, error_code},
};
use crate::{
    domain::{AlsoPaid, Claim, Direction, Dispute, Facts, Outcome, RefundState},
    settings::Section,
};

pub static PROVIDER: Provider = Provider {
    acknowledgement: ("text/plain", "success"),
    ..Provider::usual("pagsmile", "pagsmile-signature", &configure)
};

/// The last retry comes 14 hours after the first try, and may still carry that one's time.
const DEFAULT_MAX_AGE: Duration = Duration::from_secs(24 * 3600);
/// The sub-codes of 40002 that are about the credentials or the account, and not about one trade.
const REFUSALS: [&str; 5] = [
    "invalid-signature",
    "missing-signature-config",
    "app-not-match",
    "app-status-abnormal",
    "merchant-status-abnormal",
];

struct Pagsmile {
    secrets: Secrets,
    max_age: Option<Duration>,
    /// Unset, they are trusted, but one that equals the whole payment is listed.
    trust_refund_amounts: Option<bool>,
    /// Only the query needs it.
    app_id: Option<String>,
}

fn configure(section: &mut Section) -> Box<dyn Protocol> {
    Box::new(Pagsmile {
        secrets: Secrets::new(section),
        max_age: section.age_or_off("max_age", Some(DEFAULT_MAX_AGE)),
        trust_refund_amounts: section.flag("trust_refund_amounts"),
        app_id: section.secret_as("app_id", |id| {
            ensure!(!id.contains(':'), "expected the app's id alone; its security key goes in status_token");
            Ok(id.to_owned())
        }),
    })
}

fn claim(status: &str, at: Option<u64>) -> Option<Claim> {
    let refund = |state, proves_paid| Claim::Refund { id: String::new(), state, proves_paid };
    Some(match status {
        "initial" => Claim::Outcome(Outcome::Pending),
        "processing" | "risk_controlling" => Claim::Outcome(Outcome::Processing),
        "refuse_failed" => Claim::Unclear(Some(Outcome::Processing)),
        "expired" => Claim::Outcome(Outcome::Expired),
        "cancel" => Claim::Outcome(Outcome::Canceled),
        "refused" => Claim::Outcome(Outcome::Failed),
        "success" => Claim::Outcome(Outcome::Succeeded),
        "refund_verifying" | "refund_processing" => refund(RefundState::Processing, false),
        "refund_revoke" => refund(RefundState::Canceled, true),
        "refund_refused" => refund(RefundState::Failed, true),
        "refunded" | "partial_refund" => refund(RefundState::Succeeded, false),
        "dispute" => Claim::Dispute(Dispute::Opened, at),
        "chargeback" => Claim::Dispute(Dispute::ChargedBack, at),
        "chargeback_reversed" => Claim::Dispute(Dispute::Reversed, at),
        _ => return None,
    })
}

impl Protocol for Pagsmile {
    fn verify(&self, request: &Request, _: &Json<'_>) -> Result<usize, Refusal> {
        let header = request.signature()?;
        let sent_s = time_in(header).ok_or(Refusal::MALFORMED_SIGNATURE)?;
        let signatures: Vec<_> = elements(header, "v2").filter_map(from_hex).collect();
        let key = self.secrets.verify(&request.body, &signatures)?;
        check_age(sent_s, request.received_at, self.max_age)?;
        Ok(key)
    }

    fn read(&self, body: &Object<'_>, reader: &mut Reader<'_>) -> Result<Facts, String> {
        reader.payment_id(body, "trade_no");
        reader.order_ref(body, "out_trade_no");
        let at = body.unix_seconds("timestamp");
        let claim = reader.status(body, "trade_status", |status| claim(status, at));
        let occurred_at = at.filter(|_| claim.may_move_money());
        let (direction, method) = (Some(Direction::Payin), body.text("method"));
        let mut facts = Facts { claim, direction, method, occurred_at, ..Facts::default() };
        let amount = || body.money("amount", "currency", Sign::Refused);
        let order_amount = || body.money("order_amount", "order_currency", Sign::Refused);
        let own_amount = || amount().transpose().or_else(|| order_amount().transpose()).transpose();
        // Only a query's answer has this field. It gives the trade's latest status alone, and no refund's amount.
        let is_answer = body.has("order_amount");
        match &mut facts.claim {
            Claim::Refund { id, state, .. } => {
                *id = reader.optional_id(body, "out_request_no").unwrap_or_default();
                facts.refund_ended_at = at.filter(|_| id.is_empty() && *state != RefundState::Processing);
                if is_answer {
                    facts.also_paid = Some(AlsoPaid { money: reader.optional(order_amount()) });
                } else if self.trust_refund_amounts != Some(false) {
                    facts.money = reader.optional(amount());
                    facts.refund_is_partial =
                        body.text("trade_status").is_some_and(|word| word.eq_ignore_ascii_case("PARTIAL_REFUND"));
                    facts.refund_amount_unsure =
                        self.trust_refund_amounts.is_none() && !id.is_empty() && *state == RefundState::Succeeded;
                }
            }
            Claim::Dispute(..) if is_answer => {
                facts.also_paid = Some(AlsoPaid { money: reader.optional(own_amount()) })
            }
            // An unknown status about a refund carries the refund's amount, not the payment's.
            Claim::Unclear(None) if body.has("out_request_no") => facts.money = reader.optional(order_amount()),
            _ => facts.money = reader.optional(own_amount()),
        }
        Ok(facts)
    }

    fn sample(&self, sample: &Sample<'_>) -> Result<Value> {
        Ok(json!({
            "trade_no": format!("test-{}", sample.order),
            "out_trade_no": sample.order,
            "trade_status": sample.status.word("SUCCESS", "REFUSED"),
            "amount": sample.amount,
            "currency": "BRL",
            "method": "PIX",
            "timestamp": unix_seconds(SystemTime::now()).to_string(),
        }))
    }

    fn sign(&self, body: Vec<u8>) -> Result<Signed> {
        let v2 = hex::encode(self.secrets.sign(&body)?);
        Ok(Signed { signature: Some(format!("t={},v2={v2}", unix_seconds(SystemTime::now()))), body })
    }

    fn dispute_won(&self, payment_id: &str, at_s: u64) -> Option<Value> {
        Some(json!({ "trade_no": payment_id, "trade_status": "CHARGEBACK_REVERSED", "timestamp": at_s.to_string() }))
    }

    fn status_call(&self) -> Option<Style<'_>> {
        Some(Style::ByOrder(self))
    }

    fn authorization(&self, token: &str) -> Result<String, Mistake> {
        let app_id = self.app_id.as_ref().ok_or(("app_id", "status_url needs it"))?;
        Ok(format!("Basic {}", STANDARD.encode(format!("{app_id}:{token}"))))
    }
}

impl OrderQuery for Pagsmile {
    fn question(&self, order_ref: &str, now: Timestamp) -> Value {
        let timestamp = now.strftime("%Y-%m-%d %H:%M:%S").to_string();
        json!({ "app_id": self.app_id, "timestamp": timestamp, "out_trade_no": order_ref })
    }

    /// The sub-code for a trade that does not exist is not published, so no answer proves that one was never created.
    fn read_answer(&self, answer: &Json<'_>) -> StatusAnswer {
        let Some(answer) = answer.object() else {
            return StatusAnswer::Error("the answer is not a JSON object".into());
        };
        let (code, sub_code) = (error_code(answer, "code"), error_code(answer, "sub_code"));
        let said = format!("code {code}, sub_code {sub_code}");
        // Sub-codes may carry a prefix that ends in a dot.
        let is_refusal = REFUSALS.contains(&sub_code.to_lowercase().rsplit('.').next().unwrap_or_default());
        match &*code {
            "10000" => StatusAnswer::Order,
            "20000" => StatusAnswer::Refused(said),
            _ if is_refusal => StatusAnswer::Refused(format!("{said}: check app_id and status_token")),
            "40002" => StatusAnswer::NoAnswer(said),
            _ => StatusAnswer::Error(said),
        }
    }
}
