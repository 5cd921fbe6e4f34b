//! The payout gateway: an RSA signature of the body, made with one key for all its merchants.

use anyhow::{Context, Result, ensure};
use base64::{
    Engine,
    engine::general_purpose::{STANDARD, STANDARD_PAD_INDIFFERENT},
};
use jiff::Timestamp;
use rsa::PrivateKey;
use serde_json::{Value, json};
use sha2::Sha512;

use super::{
    Json, Object, Protocol, Provider, Reader, Refusal, Request, Sample, Signed,
    fields::Sign,
    reader::unknown_type,
    rsa_keys::{self, VerifyingKey},
    status::{Mistake, OrderQuery, StatusAnswer, Style, error_code},
};
use crate::{
    domain::{Claim, Direction, Facts, Outcome},
    settings::Section,
    text,
};

pub static PROVIDER: Provider = Provider { demo, ..Provider::usual("payout_gateway", "signature", &configure) };

struct Gateway {
    public_keys: Vec<VerifyingKey>,
    test_private_key: Option<PrivateKey>,
}

fn configure(section: &mut Section) -> Box<dyn Protocol> {
    let public_keys = section.require("public_keys").secrets("public_keys", VerifyingKey::from_pem);
    if section.flag("accept_any_merchant") != Some(true) && !section.has("url_tokens") {
        let why = "the gateway signs for all its merchants with one key, so only a token keeps their orders out";
        section.complain("url_tokens", &format!("{why}; set url_tokens, or accept_any_merchant = true"));
    }
    let test_private_key = section.secret_as("test_private_key", rsa_keys::private_key);
    Box::new(Gateway { public_keys, test_private_key })
}

fn claim(status: &str) -> Option<Claim> {
    Some(Claim::Outcome(match status {
        "new" => Outcome::Pending,
        "processing" => Outcome::Processing,
        "canceled" => Outcome::Canceled,
        "rejected" => Outcome::Failed,
        "underpaid" | "partially_completed" => Outcome::PartiallyPaid,
        "completed" => Outcome::Succeeded,
        "overpaid" => Outcome::Overpaid,
        "refunded" => return Some(Claim::WholeRefund),
        _ => return None,
    }))
}

impl Protocol for Gateway {
    fn verify(&self, request: &Request, _: &Json<'_>) -> Result<usize, Refusal> {
        let signature = STANDARD_PAD_INDIFFERENT.decode(request.signature()?).or(Err(Refusal::MALFORMED_SIGNATURE))?;
        let signed_by = |key: &VerifyingKey| key.signed(&request.body, &signature);
        self.public_keys.iter().position(signed_by).ok_or(Refusal::WRONG_SIGNATURE)
    }

    fn read(&self, body: &Object<'_>, reader: &mut Reader<'_>) -> Result<Facts, String> {
        let wrapped = body.object("data").filter(|_| !(body.has("id") && body.has("status")));
        let order = wrapped.as_ref().unwrap_or(body);
        reader.payment_id(order, "id");
        reader.order_ref(order, "merchantOrderId");
        let claim = reader.status(order, "status", claim);
        let (direction, wallet) = match order.text("type").map(|kind| kind.to_lowercase()).as_deref() {
            Some("payin") => (Direction::Payin, "merchantTargetWallet"),
            Some("payout" | "exchange_payout") => (Direction::Payout, "merchantSourceWallet"),
            other => return Err(unknown_type("type", other)),
        };
        let money = match order.object(wallet) {
            Some(wallet) => wallet.money("amount", "currency", Sign::Ignored),
            None if order.has(wallet) => Err(format!("{wallet} is not an object")),
            None => Ok(None),
        };
        Ok(Facts {
            claim,
            direction: Some(direction),
            money: reader.optional(money),
            sub_status: order.text("subStatus"),
            ..Facts::default()
        })
    }

    fn adapt_history(&self, facts: Facts) -> Result<Facts> {
        let is_known = facts.direction.is_some() || !matches!(facts.claim, Claim::Outcome(_));
        ensure!(is_known, "the gateway has both payouts and pay-ins, so give its direction: payout or payin");
        Ok(facts)
    }

    fn sample(&self, sample: &Sample<'_>) -> Result<Value> {
        Ok(json!({
            "id": format!("test-{}", sample.order),
            "merchantOrderId": sample.order,
            "type": "payout",
            "status": sample.status.word("completed", "rejected"),
            "merchantSourceWallet": { "amount": sample.amount, "currency": "brl" },
        }))
    }

    fn sign(&self, body: Vec<u8>) -> Result<Signed> {
        let key = self.test_private_key.as_ref().context(
            "only the gateway has its private key; on a test account, set test_private_key to the mate of one of its public_keys",
        )?;
        let signature = key.pkcs1v15_sign::<Sha512>(&body)?;
        Ok(Signed { signature: Some(STANDARD.encode(signature)), body })
    }

    fn status_call(&self) -> Option<Style<'_>> {
        Some(Style::ByOrder(self))
    }

    fn authorization(&self, token: &str) -> Result<String, Mistake> {
        Ok(token.into())
    }
}

impl OrderQuery for Gateway {
    fn question(&self, order_ref: &str, _: Timestamp) -> Value {
        json!({ "merchantOrderId": order_ref })
    }

    /// A wrong "not created" makes a merchant pay twice, so only an answer that says nothing else counts.
    fn read_answer(&self, answer: &Json<'_>) -> StatusAnswer {
        let Some(answer) = answer.object().filter(|answer| answer.has("error")) else { return StatusAnswer::Order };
        let code = error_code(&answer.object("error").unwrap_or_default(), "code");
        let names_an_order = answer.object("data").is_some_and(|data| data.has("id") || data.has("merchantOrderId"));
        match &*code.to_uppercase() {
            "ORDER_NOT_FOUND" if names_an_order => StatusAnswer::Error("ORDER_NOT_FOUND, yet it names an order".into()),
            "ORDER_NOT_FOUND" => StatusAnswer::NeverCreated,
            "REQUEST_FROM_UNTRUSTED_SOURCE" => {
                StatusAnswer::Refused(format!("{code}: have the gateway admit this address, or set status_proxy"))
            }
            _ => StatusAnswer::Error(format!("the error {code}")),
        }
    }
}

fn demo() -> Result<String> {
    let (public, private) = rsa_keys::new_pair()?;
    let token = text::random_hex()?;
    Ok(format!("url_tokens = [\"{token}\"]\npublic_keys = ['''{public}''']\ntest_private_key = '''{private}'''\n"))
}
