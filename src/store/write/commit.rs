//! Stores genuine messages and the state they lead to, in one call to PostgreSQL.
//!
//! Nothing is read first, because most payments are new. If a payment has more stored than the writer knew, PostgreSQL
//! leaves it out and sends that back, and its messages go into the next try.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use anyhow::Result;
use sqlx::{PgConnection, query_scalar, types::Uuid};

use super::{
    known::{KnownPayment, PaymentKey, Payments},
    rows::{Batch, Feed, Reply},
};
use crate::{
    providers::{Genuine, Source},
    store::{Busy, queries::counts::Milestone},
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

/// A message on its way to being stored. Its `stage` can be trusted only once the transaction has committed.
pub struct Pending {
    pub message: Genuine,
    pub stage: Stage,
    /// What the last try brought back of its payment.
    known: Option<Arc<KnownPayment>>,
    pub tries: u8,
    /// Whether it was the first event to make its payment paid, or declined.
    pub milestones: Vec<Milestone>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    Waiting,
    /// Another session has its payment's row locked.
    Held,
    Done(Stored),
}

impl Pending {
    pub fn new(message: Genuine) -> Self {
        Self { message, stage: Stage::Waiting, known: None, tries: 0, milestones: Vec::new() }
    }
}

/// For a command's own transaction. Says what became of each message.
pub async fn store_in(tx: &mut PgConnection, messages: &[Genuine]) -> Result<Vec<Stored>> {
    let mut batch = Vec::from_iter(messages.iter().cloned().map(Pending::new));
    try_until_done(tx, &mut Vec::from_iter(&mut batch)).await?;
    let done = |pending: Pending| match pending.stage {
        Stage::Done(stored) => Ok(stored),
        _ => Err(Busy::Locked(pending.message.reading.payment_id.clone().unwrap_or_default()).into()),
    };
    batch.into_iter().map(done).collect()
}

/// A transaction keeps the locks that its first try took, so no other writer can come between its tries.
pub async fn try_until_done(tx: &mut PgConnection, batch: &mut [&mut Pending]) -> Result<()> {
    while batch.iter().any(|pending| pending.stage == Stage::Waiting) {
        try_once(tx, batch).await?;
    }
    Ok(())
}

/// Tries the messages that are waiting. With an empty batch it is a probe.
pub async fn try_once(connection: &mut PgConnection, batch: &mut [&mut Pending]) -> Result<()> {
    refuse_unknown_orders(connection, batch).await?;
    // Only the first of two copies, or of two uses of a nonce, is sent. The other is answered by how the first fares.
    let (mut sent, mut events, mut nonces) = (HashMap::new(), Vec::new(), HashSet::new());
    for pending in batch.iter().filter(|pending| pending.stage == Stage::Waiting) {
        let Pending { message, known, .. } = &**pending;
        if !sent.contains_key(&message.digest) && message.nonce.is_none_or(|nonce| nonces.insert(nonce)) {
            sent.insert(message.digest, events.len());
            events.push((message.clone(), known.clone()));
        }
    }
    if events.is_empty() && !batch.is_empty() {
        return Ok(());
    }
    let (payments, mut milestones) = fold(&events);
    let rows = Batch::new(&payments, events.iter().map(|(message, _)| message), Feed::Told)?;
    let replies = rows.write(connection).await?;

    let mut is_answered = vec![false; events.len()];
    for pending in batch.iter_mut().filter(|pending| pending.stage == Stage::Waiting) {
        let Some(&place) = sent.get(&pending.message.digest) else { continue };
        pending.tries = pending.tries.saturating_add(1);
        pending.milestones.clear();
        match replies.get(place).and_then(Option::as_ref) {
            None if std::mem::replace(&mut is_answered[place], true) => pending.stage = Stage::Done(Stored::Duplicate),
            None => {
                (pending.stage, pending.milestones) = (Stage::Done(Stored::New), std::mem::take(&mut milestones[place]))
            }
            Some(Reply::Duplicate) => pending.stage = Stage::Done(Stored::Duplicate),
            Some(Reply::NonceReused) => pending.stage = Stage::Done(Stored::NonceReused),
            Some(Reply::Erased) => pending.message.forget_details(),
            Some(Reply::Held) => pending.stage = Stage::Held,
            Some(Reply::Again(known)) => pending.known = known.clone().or(pending.known.take()),
        }
    }
    Ok(())
}

/// Adds each event to the latest that is known of its payment, and says what each event was the first to bring about.
fn fold(events: &[(Genuine, Option<Arc<KnownPayment>>)]) -> (Payments<'_>, Vec<Vec<Milestone>>) {
    let mut payments = Payments::new();
    for (key, known) in events.iter().filter_map(|(message, known)| Some((PaymentKey::of(message)?, known))) {
        let latest = payments.entry(key).or_default();
        if let Some(known) = known.as_deref().filter(|known| known.revision > latest.revision) {
            latest.clone_from(known);
        }
    }
    let add = |message| {
        let payment = payments.get_mut(&PaymentKey::of(message)?)?;
        let (was_paid, was_declined) = (payment.fold.is_paid(), payment.fold.decline_code().is_some());
        payment.add(message);
        let declined =
            payment.fold.decline_code().filter(|_| !was_declined).map(|code| Milestone::Declined(code.into()));
        Some(declined.into_iter().chain((payment.fold.is_paid() && !was_paid).then_some(Milestone::Paid)).collect())
    };
    let milestones = events.iter().map(|(message, _)| message).map(add).map(Option::unwrap_or_default).collect();
    (payments, milestones)
}

/// For the webhooks whose order must be registered. One that is stored already is still due a 200.
async fn refuse_unknown_orders(connection: &mut PgConnection, batch: &mut [&mut Pending]) -> Result<()> {
    let must_be_known = |pending: &&mut &mut Pending| {
        let Pending { message, stage, .. } = &***pending;
        *stage == Stage::Waiting && message.source == Source::Webhook && message.account.protocol.requires_known_order()
    };
    let mut asked = Vec::from_iter(batch.iter_mut().filter(must_be_known));
    if asked.is_empty() {
        return Ok(());
    }
    let (digests, providers, accounts, refs): (Vec<_>, Vec<_>, Vec<_>, Vec<_>) = (asked.iter().map(|one| &one.message))
        .map(|m| {
            (Uuid::from_bytes(m.digest), m.account.provider.name, &*m.account.name, m.reading.order_ref.as_deref())
        })
        .collect();
    let are_known = query_scalar(
        "select exists (select from payhook.registration(w.provider, w.account, w.order_ref, 'payin') offset 0)
             or exists (select from payhook.stored_events e where e.digest = w.digest offset 0)
         from unnest($1, $2, $3, $4) w (digest, provider, account, order_ref)",
    );
    let are_known: Vec<bool> =
        are_known.bind(digests).bind(providers).bind(accounts).bind(refs).fetch_all(connection).await?;
    for (pending, _) in asked.iter_mut().zip(are_known).filter(|(_, is_known)| !is_known) {
        pending.stage = Stage::Done(Stored::UnknownOrder);
    }
    Ok(())
}
