//! How a declared provider signs: which bytes, with which hash, and how the signature is written.

use std::time::SystemTime;

use anyhow::{Context, Result, bail, ensure};
use base64::{
    Engine,
    engine::general_purpose::{STANDARD, STANDARD_PAD_INDIFFERENT},
};
use reqwest::header::HeaderName;
use strum::{EnumString, VariantNames};

use crate::{
    providers::{
        mac::{from_hex, unix_seconds},
        protocol::with_headers,
        refusal::{Code, Refusal},
    },
    settings::{Section, parse_choice},
    text,
};

const NO_HEADER: Refusal = Code::InvalidSignature.because("a header that the signature covers is missing");
const NO_TIME: Refusal = Code::InvalidSignature.because("the timestamp's header is missing, or not in Unix seconds");

#[derive(Clone, Copy, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Hash {
    Sha256,
    Sha512,
}

#[derive(Clone, Copy, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
enum Encoding {
    Hex,
    Base64,
}

#[derive(PartialEq)]
enum Part {
    Text(String),
    Body,
    Timestamp,
    Header(String),
}

/// The names of headers are in lower case.
pub struct Scheme {
    pub header: String,
    pub timestamp_header: Option<String>,
    pub hash: Hash,
    prefix: String,
    encoding: Encoding,
    signed: Vec<Part>,
}

impl Scheme {
    pub fn new(section: &mut Section) -> Self {
        let (has_template, has_timestamp_header) = (section.has("signed"), section.has("timestamp_header"));
        section.require("header");
        let (header, signed) = (section.parsed("header", header_name), section.verbatim("signed", template));
        let is_template_known = signed.is_some() || !has_template;
        let scheme = Self {
            header: header.unwrap_or_default(),
            timestamp_header: section.parsed("timestamp_header", header_name),
            hash: section.parsed("hash", parse_choice).unwrap_or(Hash::Sha256),
            prefix: section.verbatim("prefix", prefix).unwrap_or_default(),
            encoding: section.parsed("encoding", parse_choice).unwrap_or(Encoding::Hex),
            signed: signed.unwrap_or(vec![Part::Body]),
        };
        match (scheme.signed.contains(&Part::Timestamp), has_timestamp_header) {
            (true, false) => section.complain("timestamp_header", "{timestamp} in `signed` needs it"),
            (false, true) if is_template_known => {
                section.complain("timestamp_header", "anyone could change that time, unless `signed` has {timestamp}");
            }
            _ => {}
        }
        if scheme.signed_headers().any(|name| name == scheme.header) {
            section.complain("header", "a signature cannot cover its own header");
        }
        scheme
    }

    /// Each of them once.
    pub fn signed_headers(&self) -> impl Iterator<Item = &str> {
        let named = self.signed.iter().filter_map(|part| if let Part::Header(name) = part { Some(name) } else { None });
        let names = named.chain(&self.timestamp_header).map(String::as_str);
        std::collections::BTreeSet::from_iter(names).into_iter()
    }

    pub fn decode(&self, header: &str) -> Option<Vec<u8>> {
        let (prefix, signature) = header.split_at_checked(self.prefix.len())?;
        let signature = prefix.eq_ignore_ascii_case(&self.prefix).then_some(signature.trim())?;
        match self.encoding {
            Encoding::Hex => from_hex(signature),
            Encoding::Base64 => STANDARD_PAD_INDIFFERENT.decode(signature).ok(),
        }
    }

    pub fn signed_bytes<'a>(&self, body: &[u8], header: impl Fn(&str) -> Option<&'a str>) -> Result<Vec<u8>, Refusal> {
        let time = || header(self.timestamp_header.as_ref()?).filter(|time| time.parse::<u64>().is_ok());
        let mut signed = Vec::with_capacity(body.len() + 64);
        for part in &self.signed {
            signed.extend_from_slice(match part {
                Part::Text(text) => text.as_bytes(),
                Part::Body => body,
                Part::Timestamp => time().ok_or(NO_TIME)?.as_bytes(),
                Part::Header(name) => header(name).ok_or(NO_HEADER)?.as_bytes(),
            });
        }
        Ok(signed)
    }

    /// A signature as a request keeps it. The headers that it covers get the time, or else a made-up value.
    pub fn sign(&self, body: &[u8], mac: impl FnOnce(&[u8]) -> Result<Vec<u8>>) -> Result<String> {
        let (now_s, made_up) = (unix_seconds(SystemTime::now()).to_string(), text::random_hex()?);
        let value = |name: &str| if self.timestamp_header.as_deref() == Some(name) { &*now_s } else { &*made_up };
        let mac = mac(&self.signed_bytes(body, |name| Some(value(name))).ok().context("a header is missing")?)?;
        let signature = match self.encoding {
            Encoding::Hex => hex::encode(mac),
            Encoding::Base64 => STANDARD.encode(mac),
        };
        Ok(with_headers(self.prefix.clone() + &signature, self.signed_headers().map(|name| (name, value(name)))))
    }
}

fn header_name(text: &str) -> Result<String> {
    let name = HeaderName::try_from(text).ok();
    Ok(name.with_context(|| format!("{text:?} is not the name of a header"))?.as_str().into())
}

fn prefix(text: &str) -> Result<String> {
    ensure!(text.bytes().all(|byte| matches!(byte, b' '..=b'~')), "a header holds only printable ASCII");
    Ok(text.trim_start().into())
}

fn template(text: &str) -> Result<Vec<Part>> {
    let mut pieces = text.split('{');
    let mut parts = Vec::from_iter(pieces.next().map(|text| Part::Text(text.into())));
    for piece in pieces {
        let (name, after) = piece.split_once('}').context("a { has no }")?;
        parts.push(match name.trim().to_lowercase().as_str() {
            "body" => Part::Body,
            "timestamp" => Part::Timestamp,
            name if name.starts_with("header:") => Part::Header(header_name(name["header:".len()..].trim())?),
            _ => bail!("{{{name}}} is none of {{body}}, {{timestamp}} and {{header:NAME}}"),
        });
        parts.push(Part::Text(after.into()));
    }
    ensure!(parts.contains(&Part::Body), "it must hold {{body}}, or anyone could change what a webhook says");
    Ok(parts)
}
