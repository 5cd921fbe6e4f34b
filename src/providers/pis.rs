//! PIS partners: an HMAC of four fields, carried in the body. The `client_id` names the account.

use std::borrow::Cow;

use anyhow::{Context, Result};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value, json};

use super::{
    Code, Identity, Json, Object, Protocol, Provider, Reader, Refusal, Request, Route, Sample, Signed, mac::Secrets,
};
use crate::{
    domain::{Claim, Direction, Facts, Outcome},
    settings::Section,
    text,
};

pub static PROVIDER: Provider = Provider {
    route: Route::Fixed {
        path: "/api/v1/acquirer/pisp_status",
        account_of: |body| Some(body.object("data")?.exact("client_id")?.into_owned()),
        check_form: |json| Envelope::open(json).map(drop),
    },
    signature_header: None,
    has_amounts: false,
    ..Provider::usual("pis", "", &configure)
};

const MIN_NONCE_BYTES: usize = 16;

struct Pis {
    secrets: Secrets,
    require_known_order: bool,
}

fn configure(section: &mut Section) -> Box<dyn Protocol> {
    let secrets = Secrets::new(section);
    Box::new(Pis { secrets, require_known_order: section.flag("require_known_order").unwrap_or(false) })
}

fn claim(status: &str) -> Option<Claim> {
    Some(Claim::Outcome(match status {
        "pending" => Outcome::Pending,
        "processing" => Outcome::Processing,
        "expired" => Outcome::Expired,
        "canceled" | "cancelled" => Outcome::Canceled,
        "failed" => Outcome::Failed,
        "completed" => Outcome::Succeeded,
        "refunded" => return Some(Claim::WholeRefund),
        _ => return None,
    }))
}

/// The signed fields, in their signed order. One that is absent is empty.
fn signed_fields<'a>(data: &Object<'a>) -> [Cow<'a, str>; 4] {
    ["resource_id", "status", "nonce", "client_id"].map(|key| data.exact(key).unwrap_or_default())
}

/// A well-formed message, not yet verified.
struct Envelope {
    signed: String,
    signature: Option<Vec<u8>>,
}

impl Envelope {
    fn open(json: &Json<'_>) -> Result<Self, Refusal> {
        let body = json.object().ok_or(Code::InvalidPayload.because("the body is not a JSON object"))?;
        let require = |holds: bool, detail| holds.then_some(()).ok_or(Code::InvalidPayload.because(detail));
        body.has("signature").then_some(()).ok_or(Refusal::UNSIGNED)?;
        let data = body.object("data").unwrap_or_default();
        let fields = signed_fields(&data);
        let [_, status, nonce, _] = &fields;
        let kind = body.text("type").unwrap_or_default();
        require(kind.eq_ignore_ascii_case("order_status"), "type is not order_status")?;
        require(fields.iter().all(|field| !field.is_empty()), "data lacks resource_id, status, nonce or client_id")?;
        require(data.id("resource_id").is_ok(), "resource_id holds a NUL or is longer than 1,024 bytes")?;
        // Otherwise one signature would fit two ways of cutting the signed string.
        require(!status.contains('|'), "status holds a |")?;
        require(
            STANDARD.decode(&**nonce).is_ok_and(|nonce| nonce.len() >= MIN_NONCE_BYTES),
            "nonce is not standard Base64 of 16 or more bytes",
        )?;
        Ok(Self {
            signed: fields.join("|"),
            signature: body.exact("signature").and_then(|signature| STANDARD.decode(signature.trim()).ok()),
        })
    }
}

impl Protocol for Pis {
    fn verify(&self, _: &Request, json: &Json<'_>) -> Result<usize, Refusal> {
        let Envelope { signed, signature } = Envelope::open(json)?;
        self.secrets.verify(signed.as_bytes(), &[signature.ok_or(Refusal::MALFORMED_SIGNATURE)?])
    }

    fn read(&self, body: &Object<'_>, reader: &mut Reader<'_>) -> Result<Facts, String> {
        let data = body.object("data").ok_or("data is not an object")?;
        reader.payment_id(&data, "resource_id");
        reader.order_ref(&data, "resource_id");
        Ok(Facts {
            claim: reader.status(&data, "status", claim),
            direction: Some(Direction::Payin),
            ..Facts::default()
        })
    }

    fn sample(&self, sample: &Sample<'_>) -> Result<Value> {
        let data = json!({
            "resource_id": sample.order,
            "status": sample.status.word("completed", "failed"),
            "nonce": STANDARD.encode(text::random_hex()?),
            "client_id": sample.account,
        });
        Ok(json!({ "type": "order_status", "data": data }))
    }

    fn sign(&self, body: Vec<u8>) -> Result<Signed> {
        let signed = Json::with(&body, |json| self.identity(json.object()?)).context("it has no object `data`")?.signed;
        let mut message: std::collections::BTreeMap<String, Box<serde_json::value::RawValue>> =
            serde_json::from_slice(&body)?;
        let signature = STANDARD.encode(self.secrets.sign(signed.as_bytes())?);
        message.insert("signature".into(), serde_json::value::to_raw_value(&signature)?);
        Ok(Signed { signature: None, body: serde_json::to_vec(&message)? })
    }

    fn identity(&self, body: &Object<'_>) -> Option<Identity> {
        let fields = signed_fields(&body.object("data")?);
        let [_, _, nonce, _] = &fields;
        Some(Identity { nonce: (!nonce.is_empty()).then(|| nonce.to_string()), signed: fields.join("|") })
    }

    fn requires_known_order(&self) -> bool {
        self.require_known_order
    }
}
