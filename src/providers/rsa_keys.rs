//! RSA keys as people paste them, and checking a PKCS#1 v1.5 signature with SHA-512.

use anyhow::{Context, Result, ensure};
use base64::{Engine, engine::general_purpose::STANDARD};
use rsa::{
    PrivateKey, PublicKey,
    pkcs1::{DecodeRsaPrivateKey, DecodeRsaPublicKey},
    pkcs8::{DecodePrivateKey, DecodePublicKey, EncodePrivateKey, EncodePublicKey, LineEnding},
    traits::PublicKeyParts,
};
use sha2::Sha512;

const MIN_KEY_BYTES: usize = 2048 / 8;

pub struct VerifyingKey(PublicKey);

impl VerifyingKey {
    pub fn from_pem(pem: &str) -> Result<Self> {
        public_key(pem).map(Self)
    }

    pub fn signed(&self, message: &[u8], signature: &[u8]) -> bool {
        self.0.pkcs1v15_verify::<Sha512>(message, signature).is_ok()
    }
}

fn public_key(pem: &str) -> Result<PublicKey> {
    let decode = |der: Vec<u8>| PublicKey::from_public_key_der(&der).ok().or(PublicKey::from_pkcs1_der(&der).ok());
    let key = der(pem).and_then(decode).context("not one RSA public key in PEM (-----BEGIN PUBLIC KEY-----)")?;
    ensure!(key.size() >= MIN_KEY_BYTES, "the key is shorter than 2,048 bits");
    Ok(key)
}

pub fn private_key(pem: &str) -> Result<PrivateKey> {
    let decode = |der: Vec<u8>| PrivateKey::from_pkcs8_der(&der).ok().or(PrivateKey::from_pkcs1_der(&der).ok());
    der(pem).and_then(decode).context("not one RSA private key in PEM")
}

/// PEM whose line breaks are anything or nothing: the gateway prints its key on one line.
fn der(pem: &str) -> Option<Vec<u8>> {
    let [_, _begin, content, _end, _] = pem.split("-----").collect::<Vec<_>>()[..] else { return None };
    let content: String = content.replace("\\n", "").replace("\\r", "").split_whitespace().collect();
    STANDARD.decode(content).ok()
}

/// A fresh public key and its private key, in PEM.
pub fn new_pair() -> Result<(String, String)> {
    let key = PrivateKey::new(&mut getrandom::SysRng, MIN_KEY_BYTES * 8)?;
    Ok((key.to_public_key().to_public_key_pem(LineEnding::LF)?, key.to_pkcs8_pem(LineEnding::LF)?.as_str().into()))
}
