//! Stores a batch of genuine messages, and the state they lead to, inside one transaction.

use std::collections::HashSet;

use anyhow::Result;
use sqlx::{PgConnection, query_scalar, types::Uuid};

use super::rows::{Batch, PaymentKey, lock_and_read, lock_of};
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

/// Says what became of each message. None of it holds until the caller commits.
pub async fn store(tx: &mut PgConnection, messages: &[&Genuine]) -> Result<Vec<Stored>> {
    let mut keys: Vec<_> = messages.iter().filter_map(|message| key_of(message)).collect();
    keys.sort_unstable();
    keys.dedup();
    let digests: Vec<_> = messages.iter().map(|message| Uuid::from_bytes(message.digest)).collect();
    let nonces: Vec<_> = messages.iter().filter_map(|message| message.nonce.map(Uuid::from_bytes)).collect();
    // A payment's lock also covers its events' duplicates. The rest need locks of their own.
    let loose = messages.iter().filter(|message| key_of(message).is_none()).map(|message| &message.digest);
    let locks = loose.chain(nonces.iter().map(Uuid::as_bytes)).map(|hash| lock_of(hash)).collect();

    let unknown = unknown_orders(tx, messages).await?;
    let mut known = lock_and_read(tx, &keys, locks, &digests, &nonces).await?;
    let parse = |ledger: &Option<String>| ledger.as_deref().map(serde_json::from_str).transpose();
    let before: Vec<Option<Ledger>> = known.ledgers.iter().map(parse).collect::<Result<_, _>>()?;
    let mut after = before.clone();

    let mut batch = Batch::default();
    let mut results = Vec::with_capacity(messages.len());
    for (message, digest) in messages.iter().zip(digests) {
        results.push(if known.digests.contains(&digest) {
            Stored::Duplicate
        } else if unknown.contains(&digest) {
            Stored::UnknownOrder
        } else if message.nonce.is_some_and(|nonce| !known.nonces.insert(Uuid::from_bytes(nonce))) {
            Stored::NonceReused
        } else {
            known.digests.insert(digest);
            batch.add_event(message)?;
            if let Some(ledger) = key_of(message).and_then(|key| after.get_mut(keys.binary_search(&key).ok()?)) {
                ledger.get_or_insert_default().add(&message.reading);
            }
            Stored::New
        });
    }
    for ((key, before), after) in keys.iter().zip(&before).zip(&after) {
        if let Some(ledger) = after.as_ref().filter(|_| before != after) {
            batch.add_payment(*key, before.as_ref(), ledger)?;
        }
    }
    batch.write(tx).await?;
    Ok(results)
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
