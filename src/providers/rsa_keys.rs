//! RSA keys as people paste them, and checking a PKCS#1 v1.5 signature with SHA-512.

use anyhow::{Context, Result, ensure};
use base64::{Engine, engine::general_purpose::STANDARD};
use ring::signature::{RSA_PKCS1_2048_8192_SHA512, UnparsedPublicKey};
use rsa::{
    PrivateKey, PublicKey,
    pkcs1::{DecodeRsaPrivateKey, DecodeRsaPublicKey, EncodeRsaPublicKey},
    pkcs8::{DecodePrivateKey, DecodePublicKey, EncodePrivateKey, EncodePublicKey, LineEnding},
    traits::PublicKeyParts,
};
use x509_cert::{
    Certificate,
    der::{Decode, Encode},
};

const MIN_KEY_BYTES: usize = 2048 / 8;
const MAX_KEY_BYTES: usize = 8192 / 8;

/// The rsa crate reads the key and ring checks signatures with it, in a third of the time.
pub struct VerifyingKey(UnparsedPublicKey<Vec<u8>>);

impl VerifyingKey {
    pub fn from_pem(pem: &str) -> Result<Self> {
        let key = public_key(pem)?;
        ensure!(key.size() <= MAX_KEY_BYTES, "the key is longer than 8,192 bits");
        Ok(Self(UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA512, key.to_pkcs1_der()?.into_vec())))
    }

    pub fn signed(&self, message: &[u8], signature: &[u8]) -> bool {
        self.0.verify(message, signature).is_ok()
    }
}

fn public_key(pem: &str) -> Result<PublicKey> {
    ensure!(
        !pem.contains("PRIVATE KEY"),
        "this is a private key; its public key is the output of `openssl pkey -in FILE -pubout`"
    );
    ensure!(
        pem.matches("-----BEGIN").count() < 2,
        "this holds several keys or certificates; list each key by itself, or take a chain's first with \
         `openssl x509 -in FILE -pubkey -noout`"
    );
    // A certificate only carries the key here. Its dates and its issuer are not looked at.
    let in_certificate = |der: &[u8]| {
        let key = Certificate::from_der(der).ok()?.tbs_certificate().subject_public_key_info().to_der().ok()?;
        PublicKey::from_public_key_der(&key).ok()
    };
    let decode = |der: Vec<u8>| {
        (PublicKey::from_public_key_der(&der).ok().or(PublicKey::from_pkcs1_der(&der).ok())).or(in_certificate(&der))
    };
    let key = der(pem).and_then(decode).context(match pem.ends_with(".pem") || pem.ends_with(".crt") {
        true => r#"this is a file's name; write { file = "NAME.pem" }"#,
        false => "not one RSA public key or certificate in PEM (-----BEGIN PUBLIC KEY-----)",
    })?;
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

#[cfg(test)]
mod tests {
    use sha2::{Sha256, Sha512};

    use super::*;

    #[test]
    fn ring_and_the_rsa_crate_agree_on_good_and_damaged_signatures() {
        let (public, private) = new_pair().unwrap();
        let (ours, theirs, signer) =
            (VerifyingKey::from_pem(&public).unwrap(), public_key(&public).unwrap(), private_key(&private).unwrap());
        let mut random = fastrand::Rng::with_seed(1);
        for length in [0, 1, 650, 70_000] {
            let message: Vec<_> = std::iter::repeat_with(|| random.u8(..)).take(length).collect();
            let good = signer.pkcs1v15_sign::<Sha512>(&message).unwrap();
            let mut signatures =
                vec![good.clone(), signer.pkcs1v15_sign::<Sha256>(&message).unwrap(), good[1..].to_vec()];
            signatures.extend([[&[0], &good[..]].concat(), Vec::new(), vec![0; 256], vec![255; 256]]);
            signatures.extend((0..20).map(|_| {
                let mut flipped = good.clone();
                flipped[random.usize(..256)] ^= 1 << random.u8(..8);
                flipped
            }));
            for signature in signatures {
                let verdicts =
                    (ours.signed(&message, &signature), theirs.pkcs1v15_verify::<Sha512>(&message, &signature).is_ok());
                assert_eq!(verdicts, (signature == good, signature == good));
            }
        }
    }
}
