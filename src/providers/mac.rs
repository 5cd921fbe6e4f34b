//! HMACs with several keys for rotation, and the signatures that carry a time.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use subtle::ConstantTimeEq;

use super::{Code, Refusal};
use crate::settings::Section;

pub struct MacKey<M = Hmac<Sha256>>(M);

impl MacKey {
    pub fn new(key: &[u8]) -> Result<Self> {
        Self::of_any_hash(key)
    }
}

impl<M: Mac + KeyInit + Clone> MacKey<M> {
    fn of_any_hash(key: &[u8]) -> Result<Self> {
        M::new_from_slice(key).map(Self).ok().context("not usable as an HMAC key")
    }

    pub fn sign(&self, message: &[u8]) -> impl AsRef<[u8]> + use<M> {
        self.0.clone().chain_update(message).finalize().into_bytes()
    }
}

/// Bare digits only: the decoder by itself would also take a `0x`.
pub(super) fn from_hex(signature: &str) -> Option<Vec<u8>> {
    hex::check_raw(signature).then(|| hex::decode(signature).ok()).flatten()
}

/// An account's `secrets`.
pub(super) struct Secrets<M = Hmac<Sha256>>(Vec<MacKey<M>>);

impl<M: Mac + KeyInit + Clone> Secrets<M> {
    pub fn new(section: &mut Section) -> Self {
        Self(section.require("secrets").secrets("secrets", |secret| MacKey::of_any_hash(secret.as_bytes())))
    }

    /// The place of the first key that gives any of the signatures. Each key hashes the message once.
    pub fn verify(&self, message: &[u8], signatures: &[Vec<u8>]) -> Result<usize, Refusal> {
        let mut expected = self.0.iter().map(|key| key.sign(message));
        let matched = expected.position(|mac| signatures.iter().any(|given| mac.as_ref().ct_eq(given).into()));
        matched.ok_or(Refusal::WRONG_SIGNATURE)
    }

    pub fn sign(&self, message: &[u8]) -> Result<Vec<u8>> {
        Ok(self.0.first().context("the account has no secret")?.sign(message).as_ref().into())
    }
}

/// The values with one name in a header such as `t=1700000000, v1=ab, v1=cd`.
pub(super) fn elements<'a>(header: &'a str, name: &'static str) -> impl Iterator<Item = &'a str> {
    let pairs = header.split(',').filter_map(|element| element.split_once('='));
    pairs.filter(move |(key, _)| key.trim() == name).map(|(_, value)| value.trim())
}

/// The `t` of such a header.
pub(super) fn time_in(header: &str) -> Option<u64> {
    elements(header, "t").find_map(|t| t.parse().ok())
}

/// Call it only once the signature is known to be right, because its refusal says so.
pub(super) fn check_age(sent_s: u64, received_at: SystemTime, max_age: Option<Duration>) -> Result<(), Refusal> {
    match max_age {
        Some(max_age) if sent_s.abs_diff(unix_seconds(received_at)) > max_age.as_secs() => {
            Err(Code::StaleTimestamp.because("the signature is right, but its time is further from now than max_age"))
        }
        _ => Ok(()),
    }
}

pub(super) fn unix_seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()
}
