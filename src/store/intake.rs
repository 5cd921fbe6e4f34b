//! Stores a batch of genuine messages, and the state they lead to, all or nothing.

use std::collections::HashSet;

use anyhow::{Context, Result};
use sqlx::{PgConnection, query_scalar, types::Uuid};

use super::{
    Transaction,
    known::{Footprint, Known},
    ledgers::StoredLedger,
    rows::{Batch, PaymentKey},
};
use crate::{
    domain::Ledger,
    providers::{Genuine, Source},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stored {
    New,
    Duplicate,
    /// Not stored: another message has its nonce.
    NonceReused,
    /// Not stored: its account takes only registered orders.
    UnknownOrder,
}

/// How often a batch is folded again because another writer got to one of its payments first.
const TRIES: usize = 3;
const STREAK_TO_GUESS: u8 = 8;

/// How many batches in a row held nothing known. After enough of them the next is written without
/// reading first: a right guess saves a round trip and the look-ups, and a wrong one wastes a write.
#[derive(Default)]
pub struct Streak(u8);

/// Says what became of each message. None of it holds until the caller commits.
pub async fn store_in(tx: &mut Transaction<'_>, messages: &[&Genuine]) -> Result<Vec<Stored>> {
    // The read takes the locks, and the transaction keeps them, so no other writer can come between.
    try_store(tx, messages, &mut Streak::default()).await?.context("stored rows changed while they were locked")
}

/// Outside a transaction: commits the messages, or gives up with `None` if other writers keep coming between.
pub async fn try_store(
    connection: &mut PgConnection,
    messages: &[&Genuine],
    streak: &mut Streak,
) -> Result<Option<Vec<Stored>>> {
    let footprint = Footprint::new(messages.iter().filter_map(|message| key_of(message)).collect(), messages);
    let unknown = unknown_orders(connection, messages).await?;
    // A refusal must not rest on a guess: the message might be a duplicate, and then it is due a 200.
    if streak.0 >= STREAK_TO_GUESS && unknown.is_empty() {
        let fold = Fold::new(messages, &footprint, &mut footprint.known(Vec::new())?, &unknown)?;
        if fold.batch()?.write_if_new(connection, &footprint).await? {
            return Ok(Some(fold.results));
        }
    }
    let mut known = footprint.lock_and_read(connection).await?;
    streak.0 = if known.revisions == 0 { streak.0.saturating_add(1) } else { 0 };
    for _ in 0..TRIES {
        let fold = Fold::new(messages, &footprint, &mut known, &unknown)?;
        let batch = fold.batch()?;
        if batch.is_empty() {
            return Ok(Some(fold.results));
        }
        match batch.write_if_current(connection, &footprint, &known).await? {
            None => return Ok(Some(fold.results)),
            Some(truth) => known = truth,
        }
    }
    Ok(None)
}

/// What the messages would do, if what is known is true.
struct Fold<'a> {
    /// One for each message.
    results: Vec<Stored>,
    events: Vec<&'a Genuine>,
    /// Each payment, with its ledger before and after. It has none until its first event.
    payments: Vec<(PaymentKey<'a>, Option<Ledger>, Option<Ledger>)>,
}

impl<'a> Fold<'a> {
    fn new(
        messages: &[&'a Genuine],
        footprint: &Footprint<'a>,
        known: &mut Known,
        unknown_orders: &HashSet<Uuid>,
    ) -> Result<Self> {
        let mut payments = Vec::with_capacity(footprint.keys.len());
        for (key, stored) in footprint.keys.iter().zip(&known.ledgers) {
            let before = stored.as_ref().map(StoredLedger::open).transpose()?;
            payments.push((*key, before.clone(), before));
        }
        let results: Vec<_> = messages.iter().map(|message| judge(message, known, unknown_orders)).collect();
        let new = messages.iter().zip(&results).filter(|(_, stored)| **stored == Stored::New);
        let events: Vec<_> = new.map(|(message, _)| *message).collect();
        for event in &events {
            let place = key_of(event).and_then(|key| footprint.keys.binary_search(&key).ok());
            if let Some((.., after)) = place.and_then(|place| payments.get_mut(place)) {
                after.get_or_insert_default().add(&event.reading);
            }
        }
        Ok(Self { results, events, payments })
    }

    fn batch(&self) -> Result<Batch<'_>> {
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
fn judge(message: &Genuine, known: &mut Known, unknown_orders: &HashSet<Uuid>) -> Stored {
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

fn key_of(message: &Genuine) -> Option<PaymentKey<'_>> {
    let account = &message.account;
    Some(PaymentKey { provider: account.provider.name, account: &account.name, payment_id: message.reading.payment()? })
}

/// The digests of the webhooks whose order must be registered, and is not.
async fn unknown_orders(tx: &mut PgConnection, messages: &[&Genuine]) -> Result<HashSet<Uuid>> {
    let (digests, (providers, (accounts, refs))): (Vec<_>, (Vec<_>, (Vec<_>, Vec<_>))) = (messages.iter())
        .filter(|message| message.source == Source::Webhook && message.account.protocol.requires_known_order())
        .map(|m| {
            (Uuid::from_bytes(m.digest), (m.account.provider.name, (&*m.account.name, m.reading.order_ref.as_deref())))
        })
        .unzip();
    if digests.is_empty() {
        return Ok(HashSet::new());
    }
    let unknown = query_scalar(
        "select w.digest from unnest($1, $2, $3, $4) w (digest, provider, account, order_ref)
         left join payhook.expected_orders x using (order_ref, provider, account) where x.order_ref is null",
    );
    Ok(unknown.bind(digests).bind(providers).bind(accounts).bind(refs).fetch_all(tx).await?.into_iter().collect())
}
