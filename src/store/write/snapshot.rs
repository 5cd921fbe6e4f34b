//! What a batch touches, the locks that cover it, and how much of it is stored already.

use std::collections::HashSet;

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};
use sqlx::{PgConnection, Postgres, postgres::PgArguments, query::QueryAs, query_as, types::Uuid};

use super::{
    ledgers::StoredLedger,
    rows::{Batch, PaymentKey},
};
use crate::providers::Genuine;

/// A `payhook.known`.
type Row = (String, i64, i64, Option<String>, Option<Vec<Option<String>>>);
type Query<'q> = QueryAs<'q, Postgres, Row, PgArguments>;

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
    /// One for each of the batch's payments.
    pub ledgers: Vec<Option<StoredLedger>>,
    /// Rises with any change to the above. 0 if nothing is stored.
    pub revisions: i64,
}

impl<'a> BatchKeys<'a> {
    pub fn new(mut keys: Vec<PaymentKey<'a>>, messages: &[&Genuine]) -> Self {
        keys.sort_unstable();
        keys.dedup();
        let digests = messages.iter().map(|message| Uuid::from_bytes(message.digest)).collect();
        let nonces: Vec<_> = messages.iter().filter_map(|message| message.nonce.map(Uuid::from_bytes)).collect();
        // A payment's lock also covers its events' duplicates. The rest need locks of their own.
        let loose =
            messages.iter().filter(|message| message.reading.payment().is_none()).map(|message| &message.digest);
        let others = loose.chain(nonces.iter().map(Uuid::as_bytes)).map(|hash| lock_of(hash));
        let mut locks: Vec<_> = keys.iter().map(payment_lock).chain(others).collect();
        locks.sort_unstable();
        Self { payments: keys, digests, nonces, locks }
    }

    /// The locks last until the transaction ends.
    pub async fn lock_and_read(&self, connection: &mut PgConnection) -> Result<Snapshot> {
        let read = self.bind(query_as("select * from payhook.lock_and_read($1, $2, $3, $4)"));
        self.known(read.fetch_all(connection).await?)
    }

    /// Writes the batch if `known` is still true. Otherwise it writes nothing, and returns what is true now.
    pub async fn write_if_current(
        &self,
        connection: &mut PgConnection,
        batch: Batch<'_>,
        known: &Snapshot,
    ) -> Result<Option<Snapshot>> {
        let store = self.bind(query_as("select * from payhook.store_batch($1, $2, $3, $4, $5, $6, $7, $8)"));
        let store = store.bind(known.revisions).bind(batch.events).bind(batch.payments).bind(batch.refunds);
        let rows = store.fetch_all(connection).await?;
        let written = rows.first().is_some_and(|(kind, ..)| kind == "written");
        (!written).then(|| self.known(rows)).transpose()
    }

    /// As `$1` to `$4`.
    pub fn bind<'q>(&'q self, query: Query<'q>) -> Query<'q> {
        query.bind(&self.locks).bind(&self.digests).bind(&self.nonces).bind(&self.payments)
    }

    pub fn known(&self, rows: Vec<Row>) -> Result<Snapshot> {
        let mut known = Snapshot {
            digests: HashSet::new(),
            nonces: HashSet::new(),
            ledgers: vec![None; self.payments.len()],
            revisions: 0,
        };
        for (kind, ordinal, revision, json, columns) in rows {
            let index = usize::try_from(ordinal - 1)?;
            known.revisions += revision;
            match kind.as_str() {
                "event" => known.digests.extend(self.digests.get(index).map(Uuid::as_bytes)),
                "nonce" => known.nonces.extend(self.nonces.get(index).map(Uuid::as_bytes)),
                _ => {
                    let ledger = known.ledgers.get_mut(index).context("a ledger that was not asked for")?;
                    *ledger = Some(StoredLedger { json, columns: columns.unwrap_or_default() });
                }
            }
        }
        Ok(known)
    }
}

/// Replicas of every release must agree on this. Two payments that share a lock only wait for each other.
fn payment_lock(key: &PaymentKey<'_>) -> i64 {
    let parts = [key.provider, "\0", key.account, "\0", key.payment_id];
    lock_of(&parts.iter().fold(Sha256::new(), Digest::chain_update).finalize())
}

fn lock_of(hash: &[u8]) -> i64 {
    hash.first_chunk().copied().map_or(0, i64::from_be_bytes)
}
