//! Providers that the configuration describes, in `[provider.NAME]`.

mod meaning;
mod pointers;
mod rules;
mod signing;

use std::time::Duration;

use anyhow::Result;
use hmac::{Hmac, KeyInit, Mac};
use serde_json::Value;
use sha2::{Sha256, Sha512};

use super::{
    Json, Object, Protocol, Provider, Reader, Refusal, Request, Sample, Signed,
    json::Walker,
    mac::{Secrets, check_age},
};
use crate::{domain::Facts, settings::Section};
use rules::Rules;
use signing::{Hash, Scheme};

pub use rules::{Meaning, meaning as meaning_of};

const MAX_NAME_BYTES: usize = 64;
/// The configuration's other sections, and the metrics' label for no provider.
const RESERVED: [&str; 9] =
    ["api", "console", "database", "demo", "forward", "none", "provider", "server", "single_sign_on"];
const DEFAULT_MAX_AGE: Duration = Duration::from_secs(300);

struct Declaration {
    scheme: Scheme,
    rules: Rules,
}

/// One account of a declared provider.
struct Declared<M> {
    declaration: &'static Declaration,
    secrets: Secrets<M>,
    max_age: Option<Duration>,
}

/// Reads one declaration. The configuration is read once, at the start, so what this makes is never freed.
pub(super) fn declare(written: &str, section: &mut Section, others: &[&Provider]) -> Result<&'static Provider> {
    let name = Provider::spelt(written);
    if !Provider::is_name(&name) || name.len() > MAX_NAME_BYTES {
        return Err(section.error("", "a provider's name has up to 64 letters, digits, `-` and `_`"));
    }
    if RESERVED.contains(&&*name) || others.iter().any(|other| other.name == name) {
        return Err(section.error("", "this name is taken; choose another"));
    }
    let answer = section.verbatim("answer", |answer| Ok(answer.to_owned()));
    let (scheme, rules) = (Scheme::new(section), Rules::new(section));

    let declaration: &Declaration = Box::leak(Box::new(Declaration { scheme, rules }));
    let configure = move |section: &mut Section| match declaration.scheme.hash {
        Hash::Sha256 => Declared::<Hmac<Sha256>>::configure(declaration, section),
        Hash::Sha512 => Declared::<Hmac<Sha512>>::configure(declaration, section),
    };
    let usual = Provider::usual(name.leak(), &declaration.scheme.header, Box::leak(Box::new(configure)));
    let content_type = |answer: &str| if answer.starts_with('{') { "application/json" } else { "text/plain" };
    Ok(Box::leak(Box::new(Provider {
        signed_headers: Vec::from_iter(declaration.scheme.signed_headers()).leak(),
        acknowledgement: answer.map_or(usual.acknowledgement, |answer| (content_type(answer.trim()), answer.leak())),
        only_direction: declaration.rules.only_direction(),
        ..usual
    })))
}

impl<M: Mac + KeyInit + Clone + Send + Sync + 'static> Declared<M> {
    fn configure(declaration: &'static Declaration, section: &mut Section) -> Box<dyn Protocol> {
        let max_age = match declaration.scheme.timestamp_header {
            Some(_) => section.age_or_off("max_age", Some(DEFAULT_MAX_AGE)),
            None => None,
        };
        Box::new(Self { declaration, secrets: Secrets::new(section), max_age })
    }
}

impl<M: Mac + KeyInit + Clone + Send + Sync> Protocol for Declared<M> {
    fn verify(&self, request: &Request, _: &Json<'_>) -> Result<usize, Refusal> {
        let scheme = &self.declaration.scheme;
        let signature = scheme.decode(request.signature()?).ok_or(Refusal::MALFORMED_SIGNATURE)?;
        let signed = scheme.signed_bytes(&request.body, |name| request.signed_header(name))?;
        let key = self.secrets.verify(&signed, &[signature])?;
        self.signed_at(request).map_or(Ok(()), |sent_s| check_age(sent_s, request.received_at, self.max_age))?;
        Ok(key)
    }

    fn signed_at(&self, request: &Request) -> Option<u64> {
        request.signed_header(self.declaration.scheme.timestamp_header.as_ref()?)?.parse().ok()
    }

    fn read(&self, body: &Object<'_>, reader: &mut Reader<'_>) -> Result<Facts, String> {
        Ok(Walker::with(body, |body| meaning::read(&self.declaration.rules, body, reader)))
    }

    fn explain(&self, body: &Object<'_>) -> Option<Vec<String>> {
        Some(Walker::with(body, |body| meaning::explain(&self.declaration.rules, body)))
    }

    fn adapt_history(&self, facts: Facts) -> Result<Facts> {
        Ok(Facts { refund_may_fail_later: true, ..facts })
    }

    fn sample(&self, sample: &Sample<'_>) -> Result<Value> {
        meaning::sample(&self.declaration.rules, sample)
    }

    fn sign(&self, body: Vec<u8>) -> Result<Signed> {
        let signature = self.declaration.scheme.sign(&body, |signed| self.secrets.sign(signed))?;
        Ok(Signed { signature: Some(signature), body })
    }
}
