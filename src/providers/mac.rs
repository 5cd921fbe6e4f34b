//! HMAC-SHA256, with several keys for rotation.

use anyhow::{Context, Result};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use subtle::ConstantTimeEq;

use super::Refusal;
use crate::{settings::Section, text};

pub struct MacKey(Hmac<Sha256>);

impl MacKey {
    pub fn new(key: &[u8]) -> Result<Self> {
        Hmac::new_from_slice(key).map(Self).ok().context("not usable as an HMAC key")
    }

    pub fn sign(&self, message: &[u8]) -> [u8; 32] {
        self.0.clone().chain_update(message).finalize().into_bytes().into()
    }
}

/// Bare digits only: the decoder by itself would also take a `0x`.
pub(super) fn from_hex(signature: &str) -> Option<Vec<u8>> {
    hex::check_raw(signature).then(|| hex::decode(signature).ok()).flatten()
}

/// An account's `secrets`.
pub(super) struct Secrets(Vec<MacKey>);

impl Secrets {
    pub fn new(section: &mut Section) -> Result<Self> {
        section.required_secrets("secrets", |secret| MacKey::new(secret.as_bytes())).map(Self)
    }

    pub fn demo() -> Result<String> {
        Ok(format!("secrets = [\"{}\"]\n", text::random_hex()?))
    }

    /// Passes if any key gives any of the signatures. Each key hashes the message once.
    pub fn verify(&self, message: &[u8], signatures: &[Vec<u8>]) -> Result<(), Refusal> {
        let mut expected = self.0.iter().map(|key| key.sign(message));
        let matched = expected.any(|mac| signatures.iter().any(|given| mac[..].ct_eq(given).into()));
        matched.then_some(()).ok_or(Refusal::WRONG_SIGNATURE)
    }

    pub fn sign(&self, message: &[u8]) -> Result<[u8; 32]> {
        Ok(self.0.first().context("the account has no secret")?.sign(message))
    }
}
