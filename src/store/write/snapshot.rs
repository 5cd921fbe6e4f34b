//! What a batch touches, the locks that cover it, and how much of it is stored already.

use std::collections::HashSet;

use anyhow::Result;
use sha2::{Digest, Sha256};
use sqlx::{PgConnection, query, types::Uuid};

use super::{
    reply::{Reply, StoredPayment},
    rows::PaymentKey,
};
use crate::providers::Genuine;

pub struct BatchKeys<'a> {
    /// Sorted, with no repeat.
    pub payments: Vec<PaymentKey<'a>>,
    digests: Vec<Uuid>,
    nonces: Vec<Uuid>,
    pub locks: Vec<i64>,
}

pub struct Snapshot {
    pub digests: HashSet<[u8; 16]>,
    pub nonces: HashSet<[u8; 16]>,
    /// One for each of the batch's payments, if it is known to have a row.
    pub payments: Vec<Option<StoredPayment>>,
}

/// Whether a read first takes the batch's locks, which then last until the transaction ends.
#[derive(Clone, Copy, PartialEq)]
pub enum Locking {
    Locked,
    Optimistic,
}

impl<'a> BatchKeys<'a> {
    pub fn of(messages: &[&'a Genuine]) -> Self {
        let mut keys = Self::of_payments(messages.iter().filter_map(|message| PaymentKey::of(message)).collect());
        keys.digests = messages.iter().map(|message| Uuid::from_bytes(message.digest)).collect();
        keys.nonces = messages.iter().filter_map(|message| message.nonce.map(Uuid::from_bytes)).collect();
        // A payment's lock also covers its events' duplicates. The rest need locks of their own.
        let loose =
            messages.iter().filter(|message| message.reading.payment().is_none()).map(|message| &message.digest);
        keys.locks.extend(loose.chain(keys.nonces.iter().map(Uuid::as_bytes)).map(|hash| lock_of(hash)));
        keys.locks.sort_unstable();
        keys
    }

    pub fn of_payments(mut payments: Vec<PaymentKey<'a>>) -> Self {
        payments.sort_unstable();
        payments.dedup();
        let locks = locks_of(&payments);
        Self { payments, digests: Vec::new(), nonces: Vec::new(), locks }
    }

    /// As if nothing were stored.
    pub fn empty_snapshot(&self) -> Snapshot {
        let payments = self.payments.iter().map(|_| None).collect();
        Snapshot { digests: HashSet::with_capacity(self.digests.len()), nonces: HashSet::new(), payments }
    }

    pub async fn read(&self, connection: &mut PgConnection, locking: Locking) -> Result<Snapshot> {
        let locks = if locking == Locking::Locked { &self.locks[..] } else { &[] };
        let read = query("select * from payhook.read_batch($1, $2, $3, $4)")
            .bind(locks)
            .bind(&self.digests)
            .bind(&self.nonces)
            .bind(&self.payments);
        let mut snapshot = self.empty_snapshot();
        for row in read.fetch_all(connection).await? {
            match Reply::of(&row)? {
                Reply::Event(place) => snapshot.digests.extend(self.digests.get(place).map(Uuid::as_bytes)),
                Reply::Nonce(place) => snapshot.nonces.extend(self.nonces.get(place).map(Uuid::as_bytes)),
                Reply::Payment(place, stored) => snapshot.remember(place, &stored),
                Reply::Held(_) | Reply::Changes(_) => {}
            }
        }
        Ok(snapshot)
    }

    /// The place of the message's payment, if it has one.
    pub fn place_of(&self, message: &Genuine) -> Option<usize> {
        self.payments.binary_search(&PaymentKey::of(message)?).ok()
    }
}

impl Snapshot {
    /// Takes in a payment's row, unless a later one is known.
    pub fn remember(&mut self, place: usize, stored: &StoredPayment) {
        if let Some(known) = self.payments.get_mut(place)
            && known.as_ref().is_none_or(|known| known.revision < stored.revision)
        {
            *known = Some(stored.clone());
        }
    }
}

fn locks_of(payments: &[PaymentKey<'_>]) -> Vec<i64> {
    let mut locks: Vec<_> = payments.iter().map(payment_lock).collect();
    locks.sort_unstable();
    locks
}

/// Replicas of every release must agree on this. Two payments that share a lock only wait for each other.
fn payment_lock(key: &PaymentKey<'_>) -> i64 {
    let parts = [key.provider, "\0", key.account, "\0", key.payment_id];
    lock_of(&parts.iter().fold(Sha256::new(), Digest::chain_update).finalize())
}

fn lock_of(hash: &[u8]) -> i64 {
    hash.first_chunk().copied().map_or(0, i64::from_be_bytes)
}
