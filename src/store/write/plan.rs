//! Works out what a batch of messages adds to what is stored. No I/O.

use std::collections::HashSet;

use anyhow::Result;
use sqlx::types::Uuid;

use super::{
    ledgers::StoredLedger,
    rows::{Batch, PaymentKey},
    snapshot::{BatchKeys, Snapshot},
};
use crate::{domain::Ledger, providers::Genuine};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stored {
    New,
    Duplicate,
    /// Not stored: another message has its nonce.
    NonceReused,
    /// Not stored: its account takes only registered orders.
    UnknownOrder,
}

/// What the messages would do, if what is known is true.
pub struct BatchPlan<'a> {
    /// One for each message.
    pub results: Vec<Stored>,
    events: Vec<&'a Genuine>,
    /// Each payment, with its ledger before and after. It has none until its first event.
    payments: Vec<(PaymentKey<'a>, Option<Ledger>, Option<Ledger>)>,
}

impl<'a> BatchPlan<'a> {
    pub fn new(
        messages: &[&'a Genuine],
        keys: &BatchKeys<'a>,
        known: &mut Snapshot,
        unknown_orders: &HashSet<Uuid>,
    ) -> Result<Self> {
        let mut payments = Vec::with_capacity(keys.payments.len());
        for (key, stored) in keys.payments.iter().zip(&known.ledgers) {
            let before = stored.as_ref().map(StoredLedger::open).transpose()?;
            payments.push((*key, before.clone(), before));
        }
        let results: Vec<_> = messages.iter().map(|message| judge(message, known, unknown_orders)).collect();
        let new = messages.iter().zip(&results).filter(|(_, stored)| **stored == Stored::New);
        let events: Vec<_> = new.map(|(message, _)| *message).collect();
        for event in &events {
            let place = PaymentKey::of(event).and_then(|key| keys.payments.binary_search(&key).ok());
            if let Some((.., after)) = place.and_then(|place| payments.get_mut(place)) {
                after.get_or_insert_default().add(&event.reading);
            }
        }
        Ok(Self { results, events, payments })
    }

    pub fn batch(&self) -> Result<Batch<'_>> {
        let mut batch = Batch::with_capacity(self.events.len());
        self.events.iter().try_for_each(|event| batch.add_event(event))?;
        for (key, before, after) in &self.payments {
            if let Some(ledger) = after.as_ref().filter(|_| before != after) {
                batch.add_payment(*key, before.as_ref(), ledger)?;
            }
        }
        Ok(batch)
    }
}

/// A new message becomes known, so that its twin later in the batch is a duplicate.
fn judge(message: &Genuine, known: &mut Snapshot, unknown_orders: &HashSet<Uuid>) -> Stored {
    if known.digests.contains(&message.digest) {
        Stored::Duplicate
    } else if unknown_orders.contains(&Uuid::from_bytes(message.digest)) {
        Stored::UnknownOrder
    } else if message.nonce.is_some_and(|nonce| !known.nonces.insert(nonce)) {
        Stored::NonceReused
    } else {
        known.digests.insert(message.digest);
        Stored::New
    }
}
