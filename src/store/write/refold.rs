//! Changes stored events, and folds their payments anew.

use anyhow::Result;
use sqlx::{PgConnection, query, query_as};

use super::{
    known::{self, Key, PaymentKey},
    rows::{Batch, Feed, facts_json},
};
use crate::domain::Reading;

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
    pub voided_at: Option<crate::store::Time>,
    #[sqlx(default)]
    pub body: Option<Vec<u8>>,
}

impl StoredEvent {
    /// Facts that this release cannot parse are left out.
    pub fn reading(&self) -> Reading {
        Reading {
            payment_id: self.payment_id.clone(),
            order_ref: self.order_ref.clone(),
            status: self.provider_status.clone(),
            unreadable: self.unreadable.clone(),
            facts: self.facts.as_deref().and_then(|facts| serde_json::from_str(facts).ok()),
        }
    }

    pub fn key(&self, reading: &Reading) -> Option<Key> {
        Some((self.provider.clone(), self.account.clone(), reading.payment()?.to_owned()))
    }
}

/// Payments whose locks this transaction holds, so that their events can be changed and folded with no writer between.
pub struct LockedPayments<'a>(Vec<PaymentKey<'a>>);

impl<'a> LockedPayments<'a> {
    pub async fn lock(tx: &mut PgConnection, keys: &'a [Key]) -> Result<Self> {
        let keys = PaymentKey::all(keys);
        let lock =
            query("select pg_advisory_xact_lock(key) from (select unnest($1::bigint[]) order by 1) sorted (key)");
        lock.bind(Vec::from_iter(keys.iter().map(PaymentKey::lock))).execute(tx).await?;
        Ok(Self(keys))
    }

    /// Writes what differs, and says how many changes that added to the feed. `has_news` says that events were changed.
    pub async fn refold(self, tx: &mut PgConnection, feed: Feed, has_news: bool) -> Result<u64> {
        let mut payments = known::read(tx, &self.0).await?;
        // A payment that has no event left keeps its row, as `unknown`.
        payments.retain(|_, known| known.revision > 0 || known.fold != Default::default() || !known.booked.is_empty());
        match payments.is_empty() {
            true => Ok(0),
            false => Batch::new(&payments, [].into_iter(), feed)?.with_news(has_news).write_all(tx).await,
        }
    }
}

/// Stores what the events with these ids are now read to say, and refolds the payments `keys`.
pub async fn correct(tx: &mut PgConnection, keys: &[Key], corrected: &[(i64, Reading)], feed: Feed) -> Result<u64> {
    let payments = LockedPayments::lock(tx, keys).await?;
    let texts =
        |field: fn(&Reading) -> &Option<String>| Vec::from_iter(corrected.iter().map(|(_, r)| field(r).as_deref()));
    query(
        "update payhook.stored_events e set (payment_id, order_ref, provider_status, unreadable, unclear, facts) =
             (c.payment_id, c.order_ref, c.status, c.unreadable, c.unclear, c.facts)
         from unnest($1, $2, $3, $4, $5, $6, $7) c (id, payment_id, order_ref, status, unreadable, unclear, facts)
         where e.id = c.id and e.id = any ($1)",
    )
    .bind(Vec::from_iter(corrected.iter().map(|(id, _)| *id)))
    .bind(texts(|reading| &reading.payment_id))
    .bind(texts(|reading| &reading.order_ref))
    .bind(texts(|reading| &reading.status))
    .bind(texts(|reading| &reading.unreadable))
    .bind(Vec::from_iter(corrected.iter().map(|(_, reading)| reading.has_unclear_status())))
    .bind(corrected.iter().map(|(_, reading)| facts_json(reading)).collect::<Result<Vec<_>>>()?)
    .execute(&mut *tx)
    .await?;
    payments.refold(tx, feed, !corrected.is_empty()).await
}

/// Takes the provider's error message, which can hold a customer's details, out of events and their payments.
pub async fn forget_error_messages(tx: &mut PgConnection, events: &[StoredEvent]) -> Result<()> {
    let (mut corrected, mut keys) = (Vec::new(), Vec::new());
    for (event, mut reading) in events.iter().map(|event| (event, event.reading())) {
        if reading.forget_error_message() {
            keys.extend(event.key(&reading));
            corrected.push((event.id, reading));
        }
    }
    correct(tx, &keys, &corrected, Feed::Quiet).await.map(drop)
}

/// The 200 payments after one.
pub async fn next_payments(tx: &mut PgConnection, (provider, account, payment_id): &Key) -> sqlx::Result<Vec<Key>> {
    query_as(include_str!("next_payments.sql")).bind(payment_id).bind(provider).bind(account).fetch_all(tx).await
}
