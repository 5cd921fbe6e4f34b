//! Stores a batch of genuine messages, and the state they lead to, all or nothing.

use std::collections::HashSet;

use anyhow::{Context, Result};
use sqlx::{PgConnection, query_scalar, types::Uuid};

use super::{Stored, plan::BatchPlan, rows::PaymentKey, snapshot::BatchKeys};
use crate::providers::{Genuine, Source};

/// How often a batch is folded again because another writer got to one of its payments first.
const TRIES: usize = 3;
const RUN_TO_GUESS: u8 = 8;

/// How many batches in a row held nothing known. After enough of them the next is written without
/// reading first: a right guess saves a round trip and the look-ups, and a wrong one wastes a write.
#[derive(Default)]
pub struct NewPaymentRun(u8);

/// Says what became of each message. None of it holds until the caller commits.
pub async fn store_in(tx: &mut PgConnection, messages: &[&Genuine]) -> Result<Vec<Stored>> {
    // The read takes the locks, and the transaction keeps them, so no other writer can come between.
    try_store(tx, messages, &mut NewPaymentRun::default()).await?.context("stored rows changed while they were locked")
}

/// Outside a transaction: commits the messages, or gives up with `None` if other writers keep coming between.
pub async fn try_store(
    connection: &mut PgConnection,
    messages: &[&Genuine],
    run: &mut NewPaymentRun,
) -> Result<Option<Vec<Stored>>> {
    let keys = BatchKeys::new(messages.iter().filter_map(|message| PaymentKey::of(message)).collect(), messages);
    let unknown = unknown_orders(connection, messages).await?;
    // A refusal must not rest on a guess: the message might be a duplicate, and then it is due a 200.
    if run.0 >= RUN_TO_GUESS && unknown.is_empty() {
        let plan = BatchPlan::new(messages, &keys, &mut keys.known(Vec::new())?, &unknown)?;
        if plan.batch()?.write_if_new(connection, &keys.locks).await? {
            return Ok(Some(plan.results));
        }
    }
    let mut known = keys.lock_and_read(connection).await?;
    run.0 = if known.revisions == 0 { run.0.saturating_add(1) } else { 0 };
    for _ in 0..TRIES {
        let plan = BatchPlan::new(messages, &keys, &mut known, &unknown)?;
        let batch = plan.batch()?;
        if batch.is_empty() {
            return Ok(Some(plan.results));
        }
        match keys.write_if_current(connection, batch, &known).await? {
            None => return Ok(Some(plan.results)),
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
