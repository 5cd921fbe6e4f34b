//! Works out what a batch of messages adds to what is stored. No I/O.

use std::collections::HashSet;

use anyhow::Result;
use sqlx::types::Uuid;

use super::{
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

/// What the messages would do, if the snapshot is still true.
pub struct BatchPlan<'a> {
    /// One for each message. `None` if it must wait, because someone holds its payment's row.
    pub results: Vec<Option<Stored>>,
    events: Vec<(&'a Genuine, Option<usize>)>,
    /// In the order of the batch's keys. `None` for a payment that gets no new event.
    pub payments: Vec<Option<PlannedPayment<'a>>>,
}

pub struct PlannedPayment<'a> {
    pub key: PaymentKey<'a>,
    /// Its revision and ledger, if it has a row.
    pub before: Option<(i64, Ledger)>,
    pub after: Ledger,
}

impl<'a> BatchPlan<'a> {
    pub fn new(
        messages: &[&'a Genuine],
        keys: &BatchKeys<'a>,
        mut snapshot: Snapshot,
        unknown_orders: &HashSet<Uuid>,
    ) -> Result<Self> {
        let mut plan = Self {
            results: Vec::with_capacity(messages.len()),
            events: Vec::with_capacity(messages.len()),
            payments: keys.payments.iter().map(|_| None).collect(),
        };
        for &message in messages {
            let key = PaymentKey::of(message);
            let place = key.and_then(|key| keys.payments.binary_search(&key).ok());
            let is_held =
                place.and_then(|place| snapshot.payments.get(place)?.as_ref()).is_some_and(|stored| stored.is_held);
            let result = judge(message, &mut snapshot, unknown_orders, is_held);
            plan.results.push(result);
            if result != Some(Stored::New) {
                continue;
            }
            plan.events.push((message, place));
            let Some((key, place)) = key.zip(place) else { continue };
            let Some((planned, stored)) = plan.payments.get_mut(place).zip(snapshot.payments.get_mut(place)) else {
                continue;
            };
            let before =
                stored.take().map(|stored| stored.ledger.map(|ledger| (stored.revision, ledger))).transpose()?;
            let planned = planned.get_or_insert_with(|| {
                let after = before.as_ref().map(|(_, ledger)| ledger.clone()).unwrap_or_default();
                PlannedPayment { key, before, after }
            });
            planned.after.add(&message.reading);
        }
        Ok(plan)
    }

    /// A payment whose ledger did not change is in it too, because a void may have changed it meanwhile.
    pub fn batch(&self) -> Result<Batch<'_>> {
        let mut batch = Batch::with_capacity(self.events.len());
        for (event, place) in &self.events {
            let payment = place.and_then(|place| self.payments.get(place)?.as_ref());
            batch.add_event(event, payment.and_then(|payment| payment.after.order_ref()))?;
        }
        for PlannedPayment { key, before, after } in self.payments.iter().flatten() {
            let revision = before.as_ref().map(|(revision, _)| *revision);
            let payment = after.payment();
            if !payment.refunds.is_empty() {
                let written = before.as_ref().map(|(_, ledger)| ledger.payment().refunds).unwrap_or_default();
                for refund in &payment.refunds {
                    let place = written.binary_search_by_key(&refund.id, |old| old.id).ok();
                    if place.and_then(|place| written.get(place)) != Some(refund) {
                        batch.add_refund(*key, refund);
                    }
                }
            }
            batch.add_payment(*key, revision, after, payment)?;
        }
        Ok(batch)
    }
}

/// A new message joins the snapshot, so that its twin later in the batch is a duplicate.
fn judge(message: &Genuine, snapshot: &mut Snapshot, unknown_orders: &HashSet<Uuid>, is_held: bool) -> Option<Stored> {
    Some(if snapshot.digests.contains(&message.digest) {
        Stored::Duplicate
    } else if unknown_orders.contains(&Uuid::from_bytes(message.digest)) {
        Stored::UnknownOrder
    } else if is_held {
        return None;
    } else if message.nonce.is_some_and(|nonce| !snapshot.nonces.insert(nonce)) {
        Stored::NonceReused
    } else {
        snapshot.digests.insert(message.digest);
        Stored::New
    })
}
