//! Stores a batch of genuine messages, and the state they lead to, all or nothing.

use std::collections::HashSet;

use anyhow::{Context, Result};
use sqlx::{PgConnection, query_scalar, types::Uuid};

use super::{
    Stored,
    plan::BatchPlan,
    snapshot::{BatchKeys, Locking},
};
use crate::providers::{Genuine, Source};

/// How often a batch is folded again because another writer got to one of its payments first.
const TRIES: usize = 3;
const RUN_TO_GUESS: u8 = 8;

/// How many batches in a row held nothing that was stored. After enough of them the next is written without
/// reading first: a right guess saves a round trip and the look-ups, and a wrong one wastes a write.
#[derive(Default)]
pub struct NewPaymentRun(u8);

/// Says what became of each message. None of it holds until the caller commits.
pub async fn store_in(tx: &mut PgConnection, messages: &[&Genuine]) -> Result<Vec<Stored>> {
    let results = store_locked(tx, messages).await?.into_iter().collect::<Option<_>>();
    results.context("another session has one of the payments locked: try again once its transaction has ended")
}

/// As `store_in`, with `None` for a message whose payment's row someone holds.
pub async fn store_locked(tx: &mut PgConnection, messages: &[&Genuine]) -> Result<Vec<Option<Stored>>> {
    let (keys, unknown) = (BatchKeys::of(messages), unknown_orders(tx, messages).await?);
    let plan = BatchPlan::new(messages, &keys, keys.read(tx, Locking::Locked).await?, &unknown)?;
    plan.batch()?.write(tx, &keys.locks).await?.context("stored rows changed while they were locked")?;
    Ok(plan.results)
}

/// Outside a transaction, so that no lock ever waits for this client. Gives up with `None` if other writers keep
/// coming between its read and its write.
pub async fn store_optimistically(
    connection: &mut PgConnection,
    messages: &[&Genuine],
    run: &mut NewPaymentRun,
) -> Result<Option<Vec<Option<Stored>>>> {
    let (keys, unknown) = (BatchKeys::of(messages), unknown_orders(connection, messages).await?);
    for _ in 0..TRIES {
        // A refusal must not rest on a guess: the message might be a duplicate, and then it is due a 200.
        let snapshot = match run.0 >= RUN_TO_GUESS && unknown.is_empty() {
            true => keys.empty_snapshot(),
            false => keys.read(connection, Locking::Optimistic).await?,
        };
        run.0 = if snapshot.is_empty() { run.0.saturating_add(1) } else { 0 };
        let plan = BatchPlan::new(messages, &keys, snapshot, &unknown)?;
        if plan.batch()?.write(connection, &keys.locks).await?.is_some() {
            return Ok(Some(plan.results));
        }
        run.0 = 0;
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
         where not exists (select from payhook.registration(w.provider, w.account, w.order_ref))",
    );
    Ok(unknown.bind(digests).bind(providers).bind(accounts).bind(refs).fetch_all(tx).await?.into_iter().collect())
}
