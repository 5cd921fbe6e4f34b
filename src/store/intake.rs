//! Stores a batch of genuine messages, and the state they lead to, all or nothing.

use std::collections::HashSet;

use anyhow::{Context, Result};
use sqlx::{PgConnection, query_scalar, types::Uuid};

use super::{Stored, Transaction, fold::Fold, known::Footprint, rows::PaymentKey};
use crate::providers::{Genuine, Source};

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
    let footprint = Footprint::new(messages.iter().filter_map(|message| PaymentKey::of(message)).collect(), messages);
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
