//! What messages would do if they were stored. It writes nothing, and takes no lock.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Result, ensure};
use sqlx::{PgConnection, query_scalar, types::Uuid};

use super::{
    Stored,
    known::{self, Key, KnownPayment, PaymentKey},
};
use crate::{providers::Genuine, store::Database};

const MAX_NEW_MESSAGES: usize = 100_000;

#[derive(Default)]
pub struct Preview {
    /// The digests and nonces that are taken, so that later messages are treated as if the earlier were stored.
    taken: HashSet<[u8; 16]>,
    new_messages: usize,
    /// Each payment now, and as it would be.
    pub payments: BTreeMap<Key, [KnownPayment; 2]>,
}

impl Preview {
    pub async fn add(&mut self, database: &Database, messages: &[Genuine]) -> Result<Vec<Stored>> {
        ensure!(
            self.new_messages < MAX_NEW_MESSAGES,
            "a dry run takes about 100,000 new documents at most: split the file"
        );
        let hashes = messages.iter().flat_map(|message| message.nonce.into_iter().chain([message.digest]));
        let (hashes, keys) =
            (Vec::from_iter(hashes.map(Uuid::from_bytes)), Vec::from_iter(messages.iter().filter_map(PaymentKey::of)));
        let read = async |tx: &mut PgConnection| {
            let taken = query_scalar::<_, Uuid>(
                "select digest from payhook.stored_events where digest = any ($1)
                 union all select nonce from payhook.stored_events where nonce = any ($1)",
            );
            Ok((taken.bind(&hashes).fetch_all(&mut *tx).await?, known::read(tx, &keys).await?))
        };
        let (taken, mut stored) = database.write(true, read).await?;
        self.taken.extend(taken.into_iter().map(Uuid::into_bytes));
        let mut add = |message| {
            let message: &Genuine = message;
            if self.taken.contains(&message.digest) {
                return Stored::Duplicate;
            } else if message.nonce.is_some_and(|nonce| !self.taken.insert(nonce)) {
                return Stored::NonceReused;
            }
            self.taken.insert(message.digest);
            self.new_messages += 1;
            if let Some(key) = PaymentKey::of(message) {
                let now = stored.remove(&key).unwrap_or_default();
                self.payments.entry(key.owned()).or_insert_with(|| [now.clone(), now])[1].add(message);
            }
            Stored::New
        };
        Ok(messages.iter().map(&mut add).collect())
    }
}
