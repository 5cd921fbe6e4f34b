//! The only two ways to make the type that the store accepts: verify a request, or vouch for a body.

use std::{net::IpAddr, sync::Arc, time::SystemTime};

use bytes::Bytes;
use sha2::{Digest, Sha256};

use super::{Account, Provider, Refusal, TokenHash};
use crate::domain::Reading;

/// All that the checks look at, so that a kept rejection can go through them again.
pub struct Request {
    pub provider: &'static Provider,
    pub path_account: Option<String>,
    pub token: Option<TokenHash>,
    /// Absent when a trusted proxy named a client that cannot be read.
    pub source_ip: Option<IpAddr>,
    pub received_at: SystemTime,
    pub signature: Option<String>,
    pub body: Bytes,
}

impl Request {
    pub(super) fn signature(&self) -> Result<&str, Refusal> {
        self.signature.as_deref().map(str::trim).filter(|text| !text.is_empty()).ok_or(Refusal::UNSIGNED)
    }
}

#[derive(Clone, Copy, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Source {
    Webhook,
    Import,
    StatusCall,
}

/// A message known to be the provider's. Its content can be read but not changed.
pub struct Genuine(Message);

pub struct Message {
    pub account: Arc<Account>,
    pub source: Source,
    pub source_ip: Option<IpAddr>,
    pub received_at: SystemTime,
    pub body: Bytes,
    pub reading: Reading,
    /// Stands for the provider, account and signed bytes.
    pub digest: [u8; 16],
    /// Stands for the provider, account and nonce.
    pub nonce: Option<[u8; 16]>,
}

impl Genuine {
    /// Cheap checks come first, so that a stranger cannot buy an RSA operation.
    pub fn verify(account: &Arc<Account>, request: &Request) -> Result<Self, Refusal> {
        account.guards.check(request)?;
        account.protocol.verify(request)?;
        let Self(message) = Self::vouch(account, request.body.clone(), Source::Webhook);
        Ok(Self(Message { source_ip: request.source_ip, received_at: request.received_at, ..message }))
    }

    /// For a body that an operator supplied, or that payhook fetched from the provider itself.
    pub fn vouch(account: &Arc<Account>, body: Bytes, source: Source) -> Self {
        let identity = account.protocol.identity(&body);
        let signed = identity.as_ref().map_or(&body[..], |identity| identity.signed.as_bytes());
        Self(Message {
            account: account.clone(),
            source,
            source_ip: None,
            received_at: SystemTime::now(),
            reading: account.read(&body),
            digest: digest(account, signed),
            nonce: identity.and_then(|identity| identity.nonce).map(|nonce| digest(account, nonce.as_bytes())),
            body,
        })
    }
}

impl std::ops::Deref for Genuine {
    type Target = Message;

    fn deref(&self) -> &Message {
        &self.0
    }
}

/// The first half of a SHA-256. It is stored, so it must never change. Names hold no NUL.
fn digest(account: &Account, bytes: &[u8]) -> [u8; 16] {
    let parts = [account.provider.name.as_bytes(), b"\0", account.name.as_bytes(), b"\0", bytes];
    let full = parts.iter().fold(Sha256::new(), Digest::chain_update).finalize();
    std::array::from_fn(|index| full[index])
}
