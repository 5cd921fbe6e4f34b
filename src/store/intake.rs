//! Stores a batch of genuine messages, and the state they lead to, all or nothing.

use std::collections::HashSet;

use anyhow::{Context, Result};
use sqlx::{PgConnection, query_scalar, types::Uuid};

use super::{
    Transaction,
    known::{Footprint, Known},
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
    let mut known = match streak.0 < STREAK_TO_GUESS || !unknown.is_empty() {
        true => footprint.lock_and_read(connection).await?,
        false => footprint.known(Vec::new())?,
    };
    streak.0 = streak.0.saturating_add(1);
    for _ in 0..TRIES {
        if known.revisions > 0 {
            streak.0 = 0;
        }
        let parse = |ledger: &Option<String>| ledger.as_deref().map(serde_json::from_str).transpose();
        let before: Vec<Option<Ledger>> = known.ledgers.iter().map(parse).collect::<Result<_, _>>()?;
        let (mut after, mut batch) = (before.clone(), Batch::default());
        let results: Vec<_> = messages.iter().map(|message| judge(message, &mut known, &unknown)).collect();
        for (message, _) in messages.iter().zip(&results).filter(|(_, stored)| **stored == Stored::New) {
            batch.add_event(message)?;
            if let Some(ledger) =
                key_of(message).and_then(|key| after.get_mut(footprint.keys.binary_search(&key).ok()?))
            {
                ledger.get_or_insert_default().add(&message.reading);
            }
        }
        for ((key, before), after) in footprint.keys.iter().zip(&before).zip(&after) {
            if let Some(ledger) = after.as_ref().filter(|_| before != after) {
                batch.add_payment(*key, before.as_ref(), ledger)?;
            }
        }
        if batch.is_empty() {
            return Ok(Some(results));
        }
        match batch.write_if_current(connection, &footprint, &known).await? {
            None => return Ok(Some(results)),
            Some(truth) => known = truth,
        }
    }
    Ok(None)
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
