//! What a batch touches, the locks that cover it, and how much of it is stored already.

use std::{collections::HashSet, fmt};

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};
use sqlx::{FromRow, PgConnection, Row, postgres::PgRow, query, query_scalar, types::Uuid};

use super::{ledgers::Columns, rows::PaymentKey};
use crate::{domain::Ledger, providers::Genuine, text};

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
    /// One for each of the batch's payments, if it has a row.
    pub payments: Vec<Option<StoredPayment>>,
}

pub struct StoredPayment {
    pub revision: i64,
    /// A damaged one is no error yet, so that `replay` can replace it.
    pub ledger: Result<Ledger, Damaged>,
    /// Some other session has its row locked, and may keep it so for long.
    pub is_held: bool,
}

#[derive(Clone, Debug)]
pub struct Damaged(String);

impl fmt::Display for Damaged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Damaged {}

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
        if locking == Locking::Locked {
            query("select pg_advisory_xact_lock(unnest($1))").bind(&self.locks).execute(&mut *connection).await?;
        }
        let read = query("select * from payhook.read_batch($1, $2, $3)")
            .bind(&self.digests)
            .bind(&self.nonces)
            .bind(&self.payments);
        let (mut snapshot, mut suspects) = (self.empty_snapshot(), Vec::new());
        for row in read.fetch_all(&mut *connection).await? {
            let place = place_of(row.try_get("ordinal")?)?;
            match row.try_get::<i8, _>("kind")?.cast_unsigned() {
                b'e' => snapshot.digests.extend(self.digests.get(place).map(Uuid::as_bytes)),
                b'n' => snapshot.nonces.extend(self.nonces.get(place).map(Uuid::as_bytes)),
                _ => {
                    let asked = self.payments.get(place).zip(snapshot.payments.get_mut(place));
                    let (key, stored) = asked.context("a payment that was not asked for")?;
                    *stored = Some(StoredPayment::of(key, &row)?);
                    suspects.extend(row.try_get::<bool, _>("may_be_held")?.then_some((place, *key)));
                }
            }
        }
        if !suspects.is_empty() {
            let (places, keys): (Vec<_>, Vec<_>) = suspects.into_iter().unzip();
            let held = query_scalar("select payhook.held_payments($1, $2)").bind(locks_of(&keys)).bind(&keys);
            for ordinal in held.fetch_all(connection).await? {
                let stored = places.get(place_of(ordinal)?).and_then(|place| snapshot.payments.get_mut(*place));
                stored.into_iter().flatten().for_each(|stored| stored.is_held = true);
            }
        }
        Ok(snapshot)
    }
}

impl Snapshot {
    pub fn is_empty(&self) -> bool {
        self.digests.is_empty() && self.nonces.is_empty() && self.payments.iter().all(Option::is_none)
    }
}

impl StoredPayment {
    fn of(key: &PaymentKey<'_>, row: &PgRow) -> Result<Self> {
        let ledger = match row.try_get::<Option<&str>, _>("ledger")? {
            Some(json) => serde_json::from_str(json).map_err(Into::into),
            None => Columns::from_row(row)?.implied_ledger(),
        };
        let damaged = |cause| {
            let (PaymentKey { provider, account, payment_id }, cause) = (key, text::causes(&cause));
            Damaged(format!(
                "the ledger of the payment {payment_id:?} of {provider}.{account} cannot be read ({cause}); run `payhook replay`"
            ))
        };
        Ok(Self { revision: row.try_get("revision")?, ledger: ledger.map_err(damaged), is_held: false })
    }
}

fn place_of(ordinal: i64) -> Result<usize> {
    Ok(usize::try_from(ordinal - 1)?)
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
