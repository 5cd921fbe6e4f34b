//! Reads stored events again, and folds their payments anew.
//!
//! Bodies are read with no lock held. A payment's corrected events and its new state then go in one
//! short transaction, so an interruption leaves every payment either corrected or as it was.

use std::collections::BTreeMap;

use anyhow::Result;
use futures_util::TryStreamExt;
use sqlx::{PgConnection, query, query_as, query_scalar};

use super::{
    rows::{Batch, PaymentKey, facts_json},
    snapshot::BatchKeys,
};
use crate::{
    domain::{Ledger, Reading},
    providers::Accounts,
    store::Database,
};

/// Provider, account and payment id.
type Key = (String, String, String);

#[derive(sqlx::FromRow)]
struct Event {
    id: i64,
    provider: String,
    account: String,
    payment_id: Option<String>,
    order_ref: Option<String>,
    provider_status: Option<String>,
    unreadable: Option<String>,
    facts: Option<String>,
    body: Option<Vec<u8>>,
}

impl Event {
    fn reading(&self) -> Result<Reading> {
        Ok(Reading {
            payment_id: self.payment_id.clone(),
            order_ref: self.order_ref.clone(),
            status: self.provider_status.clone(),
            unreadable: self.unreadable.clone(),
            facts: self.facts.as_deref().map(serde_json::from_str).transpose()?,
        })
    }

    fn key(&self, reading: &Reading) -> Option<Key> {
        Some((self.provider.clone(), self.account.clone(), reading.payment()?.to_owned()))
    }
}

#[derive(Default)]
pub struct Tally {
    pub events: u64,
    /// Events whose body is pruned, or whose account is not configured. They keep their reading.
    pub not_reread: u64,
    pub corrected_events: u64,
    pub changed_payments: u64,
}

pub struct Replay<'a> {
    database: &'a Database,
    accounts: &'a Accounts,
    dry_run: bool,
    /// Payments come first, then the events that belong to none. These say how far each has come.
    last_payment: Option<Key>,
    last_loose_event: i64,
    pub tally: Tally,
}

impl<'a> Replay<'a> {
    pub fn new(database: &'a Database, accounts: &'a Accounts, dry_run: bool) -> Self {
        Self {
            database,
            accounts,
            dry_run,
            last_payment: Some(Key::default()),
            last_loose_event: 0,
            tally: Tally::default(),
        }
    }

    /// Does one batch. False once there is none left.
    pub async fn step(&mut self) -> Result<bool> {
        let database = self.database;
        let (mut keys, ids) = database.run(async |tx| self.next_page(tx).await).await?;
        let more = self.last_payment.is_some() || !ids.is_empty();
        let mut corrected = Vec::new();
        let mut moved_to = Vec::new();
        database
            .run(async |tx| {
                let borrowed = borrow(&keys);
                let mut events = query_as::<_, Event>(include_str!("sql/replay_events.sql"))
                    .bind(&borrowed)
                    .bind(ids)
                    .bind(true)
                    .fetch(tx);
                while let Some(event) = events.try_next().await? {
                    self.tally.events += 1;
                    let Some((account, body)) =
                        self.accounts.get(&event.provider, &event.account).zip(event.body.as_ref())
                    else {
                        self.tally.not_reread += 1;
                        continue;
                    };
                    let reading = account.read(body);
                    if event.reading().ok().as_ref() != Some(&reading) {
                        moved_to.extend(event.key(&reading));
                        corrected.push((event.id, reading));
                    }
                }
                Ok(())
            })
            .await?;

        keys.extend(moved_to);
        keys.sort_unstable();
        keys.dedup();
        self.tally.changed_payments +=
            database.write(self.dry_run, async |tx| refold(tx, &borrow(&keys), &corrected).await).await?;
        self.tally.corrected_events += corrected.len() as u64;
        Ok(more)
    }

    /// The next payments or, after the last of them, the next events that were not understood.
    async fn next_page(&mut self, tx: &mut PgConnection) -> sqlx::Result<(Vec<Key>, Vec<i64>)> {
        if let Some((provider, account, payment_id)) = &self.last_payment {
            let page = query_as(
                "select provider, account, payment_id from payhook.stored_payments
                 where (payment_id, provider, account) > ($1, $2, $3) order by payment_id, provider, account limit 200",
            );
            let keys: Vec<Key> = page.bind(payment_id).bind(provider).bind(account).fetch_all(&mut *tx).await?;
            self.last_payment = keys.last().cloned();
            if !keys.is_empty() {
                return Ok((keys, Vec::new()));
            }
        }
        let page = query_scalar(
            "select id from payhook.stored_events
             where unreadable is not null and facts is null and id > $1 order by id limit 200",
        );
        let ids: Vec<i64> = page.bind(self.last_loose_event).fetch_all(tx).await?;
        self.last_loose_event = ids.last().copied().unwrap_or(i64::MAX);
        Ok((Vec::new(), ids))
    }
}

fn borrow(keys: &[Key]) -> Vec<PaymentKey<'_>> {
    keys.iter().map(|(provider, account, payment_id)| PaymentKey { provider, account, payment_id }).collect()
}

/// Saves the corrected readings and folds `keys` from all their stored readings. Says how many payments changed.
async fn refold(tx: &mut PgConnection, keys: &[PaymentKey<'_>], corrected: &[(i64, Reading)]) -> Result<u64> {
    let known = BatchKeys::new(keys.to_vec(), &[]).lock_and_read(tx).await?;
    if !corrected.is_empty() {
        let texts = |field: fn(&Reading) -> &Option<String>| -> Vec<_> {
            corrected.iter().map(|(_, r)| field(r).as_deref()).collect()
        };
        query(include_str!("sql/replay_correct.sql"))
            .bind(corrected.iter().map(|(id, _)| *id).collect::<Vec<_>>())
            .bind(texts(|reading| &reading.payment_id))
            .bind(texts(|reading| &reading.order_ref))
            .bind(texts(|reading| &reading.status))
            .bind(texts(|reading| &reading.unreadable))
            .bind(corrected.iter().map(|(_, reading)| reading.has_unclear_status()).collect::<Vec<_>>())
            .bind(corrected.iter().map(|(_, reading)| facts_json(reading)).collect::<Result<Vec<_>>>()?)
            .execute(&mut *tx)
            .await?;
    }
    let mut ledgers: BTreeMap<Key, Ledger> = BTreeMap::new();
    let mut events = query_as::<_, Event>(include_str!("sql/replay_events.sql"))
        .bind(keys)
        .bind([0_i64; 0])
        .bind(false)
        .fetch(&mut *tx);
    while let Some(event) = events.try_next().await? {
        let reading = event.reading()?;
        if let Some(key) = event.key(&reading) {
            ledgers.entry(key).or_default().add(&reading);
        }
    }
    drop(events);

    // A correction can take a refund away, so all of them are written anew.
    query(include_str!("sql/replay_clear_refunds.sql")).bind(keys).execute(&mut *tx).await?;
    let (empty, mut batch) = (Ledger::default(), Batch::with_capacity(keys.len()));
    for (key, stored) in keys.iter().zip(&known.ledgers) {
        let ledger = ledgers.get(&(key.provider.into(), key.account.into(), key.payment_id.into()));
        batch.add_payment(*key, stored.as_ref().map(|_| &empty), ledger.unwrap_or(&empty))?;
    }
    batch.write(tx).await
}
