//! Folds payments anew from all of their events that count, and writes what differs.

use std::{collections::BTreeMap, fmt, time::Duration};

use anyhow::{Context, Result, bail};
use futures_util::TryStreamExt;
use sqlx::{PgConnection, query, query_as};
use tokio::time::{Instant, sleep};

use super::{
    reply::Reply,
    rows::{Batch, PaymentKey},
    snapshot::{BatchKeys, Locking, Snapshot},
};
use crate::domain::{Ledger, Reading, Refund};

const HELD_PATIENCE: Duration = Duration::from_secs(2);

/// Provider, account and payment id.
pub type Key = (String, String, String);

#[derive(sqlx::FromRow)]
pub struct StoredEvent {
    pub id: i64,
    pub provider: String,
    pub account: String,
    payment_id: Option<String>,
    order_ref: Option<String>,
    provider_status: Option<String>,
    unreadable: Option<String>,
    facts: Option<String>,
    is_void: bool,
    pub body: Option<Vec<u8>>,
}

impl StoredEvent {
    pub fn reading(&self) -> Result<Reading> {
        let facts = self.facts.as_deref().map(serde_json::from_str).transpose();
        Ok(Reading {
            payment_id: self.payment_id.clone(),
            order_ref: self.order_ref.clone(),
            status: self.provider_status.clone(),
            unreadable: self.unreadable.clone(),
            facts: facts.with_context(|| format!("what the event {} says cannot be read by this release", self.id))?,
        })
    }

    pub fn key(&self, reading: &Reading) -> Option<Key> {
        Some((self.provider.clone(), self.account.clone(), reading.payment()?.to_owned()))
    }
}

pub fn borrow(keys: &[Key]) -> Vec<PaymentKey<'_>> {
    keys.iter().map(|(provider, account, payment_id)| PaymentKey { provider, account, payment_id }).collect()
}

/// Someone else has the row of the payment with this id locked.
#[derive(Debug)]
pub struct Held(String);

impl fmt::Display for Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "another session has the payment {:?} locked: try again once its transaction has ended", self.0)
    }
}

impl std::error::Error for Held {}

impl Held {
    /// A review holds a row for a moment, so that is worth 2 s of tries. They wait outside the transaction, with no lock.
    pub(super) async fn is_worth_a_retry<T>(outcome: &Result<T>, first_try: Instant) -> bool {
        let is_worth_it =
            outcome.as_ref().is_err_and(|error| error.is::<Self>()) && first_try.elapsed() < HELD_PATIENCE;
        if is_worth_it {
            sleep(HELD_PATIENCE / 20).await;
        }
        is_worth_it
    }
}

/// Payments whose locks this transaction holds, so that their events can be changed and folded with no writer between.
pub struct LockedPayments<'a> {
    keys: BatchKeys<'a>,
    snapshot: Snapshot,
}

/// A row of `refunds` without its key: state, amount and currency.
type RefundRow = (String, Option<String>, Option<String>);

impl<'a> LockedPayments<'a> {
    pub async fn lock(tx: &mut PgConnection, keys: &'a [Key]) -> Result<Self> {
        let keys = BatchKeys::of_payments(borrow(keys));
        let snapshot = keys.read(tx, Locking::Locked).await?;
        Ok(Self { keys, snapshot })
    }

    /// Says how many changes it added to the feed. It fails at once if someone holds a row that must change.
    pub async fn refold(self, tx: &mut PgConnection) -> Result<u64> {
        let (ledgers, mut refunds) = (self.ledgers(tx).await?, self.stored_refunds(tx).await?);
        let (empty, mut batch, mut ids) = (Ledger::default(), Batch::with_capacity(ledgers.len()), Vec::new());
        for (place, ((key, stored), ledger)) in
            self.keys.payments.iter().zip(&self.snapshot.payments).zip(&ledgers).enumerate()
        {
            // A payment that has no event left keeps its row, as `unknown`.
            let Some(ledger) = ledger.as_ref().or(stored.as_ref().map(|_| &empty)) else { continue };
            let payment = ledger.payment();
            for refund in &payment.refunds {
                if refunds.remove(&(place, refund.id.to_owned())) != Some(refund_row(refund)) {
                    batch.add_refund(*key, refund)?;
                }
            }
            batch.add_payment(*key, stored.as_ref().map(|stored| stored.revision), ledger, payment)?;
            ids.push(key.payment_id);
        }
        if !refunds.is_empty() {
            let (keys, refund_ids): (Vec<_>, Vec<_>) =
                refunds.into_keys().filter_map(|(place, id)| Some((*self.keys.payments.get(place)?, id))).unzip();
            query(include_str!("sql/remove_refunds.sql")).bind(keys).bind(refund_ids).execute(&mut *tx).await?;
        }
        if ids.is_empty() {
            return Ok(0);
        }
        let held = |place: usize| Held(ids.get(place).copied().unwrap_or_default().into());
        match batch.write(tx, &[]).await?.ok_or_else(|| held(0))?.first() {
            Some(Reply::Changes(changes)) => Ok(*changes),
            Some(Reply::Held(place)) => Err(held(*place).into()),
            _ => bail!("stored rows changed while they were locked"),
        }
    }

    /// One for each payment, if it has an event that counts.
    async fn ledgers(&self, tx: &mut PgConnection) -> Result<Vec<Option<Ledger>>> {
        let mut ledgers = vec![None; self.keys.payments.len()];
        let events = query_as::<_, StoredEvent>(include_str!("sql/events_of_payments.sql"));
        let mut events = events.bind(&self.keys.payments).bind([0_i64; 0]).bind(false).fetch(tx);
        while let Some(event) = events.try_next().await? {
            let reading = event.reading()?;
            let payment_id = reading.payment().filter(|_| !event.is_void);
            let key = payment_id.map(|payment_id| PaymentKey {
                provider: &event.provider,
                account: &event.account,
                payment_id,
            });
            if let Some(ledger) = key.and_then(|key| ledgers.get_mut(self.keys.payments.binary_search(&key).ok()?)) {
                Option::<Ledger>::get_or_insert_default(ledger).add(&reading);
            }
        }
        Ok(ledgers)
    }

    /// By the payment's place and the refund's id.
    async fn stored_refunds(&self, tx: &mut PgConnection) -> Result<BTreeMap<(usize, String), RefundRow>> {
        let rows: Vec<(i64, _, _, _, _)> =
            query_as(include_str!("sql/refunds_of_payments.sql")).bind(&self.keys.payments).fetch_all(tx).await?;
        let entry = |(ordinal, id, state, amount, currency)| {
            Ok(((usize::try_from(ordinal - 1_i64)?, id), (state, amount, currency)))
        };
        rows.into_iter().map(entry).collect()
    }
}

fn refund_row(refund: &Refund<'_>) -> RefundRow {
    let money = refund.money;
    (
        <&str>::from(refund.state).into(),
        money.map(|money| money.amount.to_string()),
        money.and_then(|money| money.currency.clone()),
    )
}
