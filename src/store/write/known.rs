//! What is stored of a payment: its events, folded, and the rows that were written for them.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use bigdecimal::{BigDecimal, Signed};
use serde::Deserialize;
use sha2::{Digest, Sha256};
use sqlx::{PgConnection, query_scalar};

use crate::{
    domain::{
        Amount, Direction, Facts, Fold, Reading,
        books::{Kind, Movement},
    },
    providers::{Genuine, Source},
    store::Time,
};

/// Provider, account and payment id.
pub type Key = (String, String, String);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, sqlx::Encode)]
pub struct PaymentKey<'a> {
    pub provider: &'a str,
    pub account: &'a str,
    pub payment_id: &'a str,
}

pub type Payments<'a> = BTreeMap<PaymentKey<'a>, KnownPayment>;

/// The default stands for a payment of which nothing is stored.
#[derive(Clone, Default)]
pub struct KnownPayment {
    /// Rises whenever any of this changes. It is 0 if the payment has no row.
    pub revision: i64,
    pub fold: Fold,
    /// When its first and its last event came.
    pub span: Option<(Time, Time)>,
    /// Some event of it is not a line of history.
    pub is_live: bool,
    /// The state, amount and currency in `refunds`, by the refund's id.
    pub refunds: BTreeMap<String, (String, Option<String>, Option<String>)>,
    pub booked: Vec<Movement>,
}

/// What `payhook.payment_for_fold` gives.
#[derive(Deserialize)]
struct Row {
    revision: i64,
    events: Vec<EventRow>,
    refunds: BTreeMap<String, (String, Option<String>, Option<String>)>,
    movements: Vec<(Kind, Direction, String, Option<String>, i64)>,
}

/// When it came, whether it is live, and its order ref, status and facts.
type EventRow = (i64, bool, Option<String>, Option<String>, Facts);

impl KnownPayment {
    pub fn parse(key: &PaymentKey<'_>, json: &str) -> Result<Self> {
        let damaged = || format!("an event of the payment {:?} cannot be read: run `payhook replay`", key.payment_id);
        let Row { revision, events, refunds, movements } = serde_json::from_str(json).with_context(damaged)?;
        let mut known = Self { revision, refunds, ..Self::default() };
        for (received_us, is_live, order_ref, status, facts) in events {
            let reading = Reading { order_ref, status, facts: Some(facts), ..Reading::default() };
            known.add_reading(&reading, Time::from_micros(received_us), is_live);
        }
        for (kind, direction, value, currency, occurred_us) in movements {
            let value: BigDecimal = value.parse()?;
            let (amount, is_negative) = (Amount::size_of(&value), value.is_negative());
            let is_correction = false;
            known.booked.push(Movement { kind, direction, currency, amount, is_negative, occurred_us, is_correction });
        }
        Ok(known)
    }

    pub fn add(&mut self, message: &Genuine) {
        self.add_reading(&message.reading, message.received_at.into(), message.source != Source::History);
    }

    fn add_reading(&mut self, reading: &Reading, at: Time, is_live: bool) {
        self.fold.add(reading, at.0.as_microsecond());
        self.span = Some(self.span.map_or((at, at), |(first, last)| (first.min(at), last.max(at))));
        self.is_live |= is_live;
    }
}

pub async fn read<'a>(connection: &mut PgConnection, keys: &[PaymentKey<'a>]) -> Result<Payments<'a>> {
    let rows = query_scalar("select payhook.payment_for_fold(provider, account, payment_id) from unnest($1)");
    let rows: Vec<String> = rows.bind(keys).fetch_all(connection).await?;
    keys.iter().zip(rows).map(|(key, json)| Ok((*key, KnownPayment::parse(key, &json)?))).collect()
}

impl<'a> PaymentKey<'a> {
    /// The payment whose state the message bears on.
    pub fn of(message: &'a Genuine) -> Option<Self> {
        let account = &message.account;
        Some(Self { provider: account.provider.name, account: &account.name, payment_id: message.reading.payment()? })
    }

    pub fn all(keys: &'a [Key]) -> Vec<Self> {
        keys.iter().map(|(provider, account, payment_id)| Self { provider, account, payment_id }).collect()
    }

    pub fn owned(&self) -> Key {
        (self.provider.into(), self.account.into(), self.payment_id.into())
    }

    /// Its advisory lock. Two payments that share one only wait for each other.
    pub fn lock(&self) -> i64 {
        let parts = [self.provider, "\0", self.account, "\0", self.payment_id];
        lock_of(&parts.iter().fold(Sha256::new(), Digest::chain_update).finalize())
    }
}

pub fn lock_of(hash: &[u8]) -> i64 {
    hash.first_chunk().copied().map_or(0, i64::from_be_bytes)
}
