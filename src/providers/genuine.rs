//! The only ways to make the type that the store accepts: verify a request, or have an operator vouch for a message.
//! An event's identity has its one home here.

use std::{net::IpAddr, sync::Arc, time::SystemTime};

use bytes::Bytes;
use sha2::{Digest, Sha256};

use super::{Account, Accounts, Json, Refusal, Request};
use crate::domain::Reading;

/// A refused body's digest is worked out for so many of its provider's accounts, besides the one that it was sent to.
const MAX_OTHER_ACCOUNTS: usize = 16;

#[derive(Clone, Copy, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Source {
    Webhook,
    Import,
    StatusCall,
    History,
}

/// A message known to be the provider's. Its content can be read but not changed.
#[derive(Clone)]
pub struct Genuine(Arc<Message>);

#[derive(Clone)]
pub struct Message {
    pub account: Arc<Account>,
    pub source: Source,
    pub source_ip: Option<IpAddr>,
    /// The place, among the account's keys, of the one that verified it.
    pub key: Option<usize>,
    pub received_at: SystemTime,
    /// Empty if it is not to be stored.
    pub body: Bytes,
    pub reading: Reading,
    /// Stands for the provider, account and signed bytes.
    pub digest: [u8; 16],
    /// Stands for the provider, account and nonce.
    pub nonce: Option<[u8; 16]>,
    /// Stands for the signed bytes alone. An erasure keeps it, so that the body cannot come back. Absent with no body.
    pub fingerprint: Option<[u8; 32]>,
}

impl Genuine {
    /// Also says which account the request is for, whether or not it passes.
    pub fn verify<'a>(accounts: &'a Accounts, request: &Request) -> (Option<&'a Arc<Account>>, Result<Self, Refusal>) {
        Json::with(&request.body, |json| {
            let account = accounts.find(request, json);
            let verified = account.and_then(|account| {
                // Cheap checks come first, so that a stranger cannot buy an RSA operation.
                account.guards.check(request)?;
                let key = Some(account.protocol.verify(request, json)?);
                let Request { source_ip, received_at, .. } = *request;
                let message = Message::new(account, &request.body, json, Source::Webhook);
                Ok(Self(Arc::new(Message { source_ip, key, received_at, ..message })))
            });
            (account.ok(), verified)
        })
    }

    /// For a body that an operator supplied, or that payhook fetched from the provider itself.
    pub fn vouch(account: &Arc<Account>, body: Bytes, source: Source) -> Self {
        Json::with(&body, |json| Self(Arc::new(Message::new(account, &body, json, source))))
    }

    /// A line of an earlier system's history. It has no body, so `identity` stands for its signed bytes.
    pub fn of_history(account: &Arc<Account>, reading: Reading, identity: &str, at: SystemTime) -> Self {
        Self(Arc::new(Message {
            account: account.clone(),
            source: Source::History,
            source_ip: None,
            key: None,
            received_at: at,
            body: Bytes::new(),
            reading,
            digest: digest(account.provider.name, &account.name, ["history\0", identity].concat().as_bytes()),
            nonce: None,
            fingerprint: None,
        }))
    }

    /// For a message whose body has been erased before. What it says of the payment still counts.
    pub fn forget_details(&mut self) {
        let message = Arc::make_mut(&mut self.0);
        (message.body, message.fingerprint) = (Bytes::new(), None);
        message.reading.forget_error_message();
    }
}

impl Message {
    fn new(account: &Arc<Account>, body: &Bytes, json: &Json<'_>, source: Source) -> Self {
        let identity = json.object().and_then(|object| account.protocol.identity(object));
        let signed = identity.as_ref().map_or(&body[..], |identity| identity.signed.as_bytes());
        let digest = |bytes| digest(account.provider.name, &account.name, bytes);
        Self {
            account: account.clone(),
            source,
            source_ip: None,
            key: None,
            received_at: SystemTime::now(),
            reading: account.read_json(json),
            digest: digest(signed),
            nonce: identity.as_ref().and_then(|identity| identity.nonce.as_ref()).map(|nonce| digest(nonce.as_bytes())),
            fingerprint: Some(Sha256::digest(signed).into()),
            body: body.clone(),
        }
    }
}

impl Accounts {
    /// The fingerprint of a body that may not be verified, and the digests that it would have under the account that is
    /// named and under its provider's others.
    pub fn identify(&self, provider: &str, account: Option<&str>, body: &[u8]) -> ([u8; 32], Vec<[u8; 16]>) {
        let own = || self.iter().filter(|one| one.provider.name == provider);
        let identity = Json::with(body, |json| own().next()?.protocol.identity(json.object()?));
        let signed = identity.as_ref().map_or(body, |identity| identity.signed.as_bytes());
        let names = account.into_iter().chain(own().take(MAX_OTHER_ACCOUNTS).map(|one| &*one.name));
        (Sha256::digest(signed).into(), names.map(|name| digest(provider, name, signed)).collect())
    }
}

impl std::ops::Deref for Genuine {
    type Target = Message;

    fn deref(&self) -> &Message {
        &self.0
    }
}

/// The first half of a SHA-256. It is stored, so it must never change. Names hold no NUL.
fn digest(provider: &str, account: &str, bytes: &[u8]) -> [u8; 16] {
    let parts = [provider.as_bytes(), b"\0", account.as_bytes(), b"\0", bytes];
    let full = parts.iter().fold(Sha256::new(), Digest::chain_update).finalize();
    std::array::from_fn(|index| full[index])
}
