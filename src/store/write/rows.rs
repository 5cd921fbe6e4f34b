//! Rows as the batch functions take them (see `migrations/0002_batches.sql`).
//! Amounts travel as text and become `numeric` in PostgreSQL.

use std::net::IpAddr;

use anyhow::Result;
use sqlx::{
    PgConnection,
    postgres::{PgHasArrayType, PgTypeInfo},
    query_scalar,
    types::Uuid,
};

use super::ledgers;
use crate::{
    domain::{Ledger, Payment, Reading, Refund},
    providers::Genuine,
    store::database::unix_micros,
};

/// Names a struct's composite type. Deriving `sqlx::Type` would do that, but not for a struct that borrows.
macro_rules! composite {
    ($($row:ident is $name:literal),+) => {$(
        impl sqlx::Type<sqlx::Postgres> for $row<'_> {
            fn type_info() -> PgTypeInfo {
                PgTypeInfo::with_name($name)
            }
        }

        impl PgHasArrayType for $row<'_> {
            fn array_type_info() -> PgTypeInfo {
                PgTypeInfo::array_of($name)
            }
        }
    )+};
}

composite!(
    PaymentKey is "payhook.payment_key",
    NewEvent is "payhook.new_event",
    NewPayment is "payhook.new_payment",
    NewRefund is "payhook.new_refund"
);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, sqlx::Encode)]
pub struct PaymentKey<'a> {
    pub provider: &'a str,
    pub account: &'a str,
    pub payment_id: &'a str,
}

impl<'a> PaymentKey<'a> {
    /// The payment whose state the message bears on.
    pub fn of(message: &'a Genuine) -> Option<Self> {
        let account = &message.account;
        Some(Self { provider: account.provider.name, account: &account.name, payment_id: message.reading.payment()? })
    }
}

#[derive(sqlx::Encode)]
pub struct NewEvent<'a> {
    received_us: i64,
    digest: Uuid,
    nonce: Option<Uuid>,
    unclear: bool,
    provider: &'a str,
    account: &'a str,
    payment_id: Option<&'a str>,
    order_ref: Option<&'a str>,
    provider_status: Option<&'a str>,
    source: &'a str,
    source_ip: Option<IpAddr>,
    unreadable: Option<&'a str>,
    facts: Option<String>,
    body: &'a [u8],
}

#[derive(sqlx::Encode)]
pub struct NewPayment<'a> {
    is_new: bool,
    provider: &'a str,
    account: &'a str,
    payment_id: &'a str,
    order_ref: Option<&'a str>,
    direction: Option<&'a str>,
    state: &'a str,
    outcome: Option<&'a str>,
    amount: Option<&'a str>,
    currency: Option<&'a str>,
    refunded_amount: Option<String>,
    asked_amount: Option<&'a str>,
    asked_currency: Option<&'a str>,
    concerns: Option<String>,
    provider_status: Option<&'a str>,
    provider_sub_status: Option<&'a str>,
    method: Option<&'a str>,
    error_code: Option<&'a str>,
    error_message: Option<&'a str>,
    ledger: Option<String>,
}

impl NewPayment<'_> {
    fn columns(&self) -> ledgers::Columns<'_> {
        [
            self.outcome,
            self.order_ref,
            self.direction,
            self.amount,
            self.currency,
            self.asked_amount,
            self.asked_currency,
            self.provider_status,
            self.provider_sub_status,
            self.method,
            self.error_code,
            self.error_message,
        ]
    }
}

#[derive(sqlx::Encode)]
pub struct NewRefund<'a> {
    provider: &'a str,
    account: &'a str,
    payment_id: &'a str,
    refund_id: &'a str,
    state: &'a str,
    amount: Option<&'a str>,
    currency: Option<&'a str>,
}

/// What one transaction writes.
pub struct Batch<'a> {
    pub events: Vec<NewEvent<'a>>,
    pub payments: Vec<NewPayment<'a>>,
    pub refunds: Vec<NewRefund<'a>>,
}

impl<'a> Batch<'a> {
    pub fn with_capacity(rows: usize) -> Self {
        Self { events: Vec::with_capacity(rows), payments: Vec::with_capacity(rows), refunds: Vec::new() }
    }

    pub fn add_event(&mut self, message: &'a Genuine) -> Result<()> {
        let reading = &message.reading;
        self.events.push(NewEvent {
            received_us: unix_micros(message.received_at),
            digest: Uuid::from_bytes(message.digest),
            nonce: message.nonce.map(Uuid::from_bytes),
            unclear: reading.has_unclear_status(),
            provider: message.account.provider.name,
            account: &message.account.name,
            payment_id: reading.payment_id.as_deref(),
            order_ref: reading.order_ref.as_deref(),
            provider_status: reading.status.as_deref(),
            source: message.source.into(),
            source_ip: message.source_ip,
            unreadable: reading.unreadable.as_deref(),
            facts: facts_json(reading)?,
            body: &message.body,
        });
        Ok(())
    }

    /// `before` is absent for a payment that has no row yet. Refunds that it shows already are not written again.
    pub fn add_payment(&mut self, key: PaymentKey<'a>, before: Option<&Ledger>, ledger: &'a Ledger) -> Result<()> {
        let PaymentKey { provider, account, payment_id } = key;
        let payment = ledger.payment();
        let concerns = ledger.concerns(&payment);
        let Payment { money, asked, words: [status, sub_status, error_code, error_message], .. } = payment;
        let row = NewPayment {
            is_new: before.is_none(),
            provider,
            account,
            payment_id,
            order_ref: payment.order_ref,
            direction: payment.direction.map(Into::into),
            state: payment.state.into(),
            outcome: payment.outcome.map(Into::into),
            amount: money.map(|money| money.amount.as_str()),
            currency: money.and_then(|money| money.currency.as_deref()),
            refunded_amount: payment.refunded_amount.map(Into::into),
            asked_amount: asked.map(|money| money.amount.as_str()),
            asked_currency: asked.and_then(|money| money.currency.as_deref()),
            concerns: (!concerns.is_empty()).then(|| serde_json::to_string(&concerns)).transpose()?,
            provider_status: status.as_deref(),
            provider_sub_status: sub_status.as_deref(),
            method: payment.method,
            error_code: error_code.as_deref(),
            error_message: error_message.as_deref(),
            ledger: None,
        };
        self.payments.push(NewPayment { ledger: ledgers::json_if_needed(ledger, row.columns())?, ..row });
        let written = before.map(|before| before.payment().refunds).unwrap_or_default();
        let is_written = |refund: &Refund<'_>| {
            written.binary_search_by_key(&refund.id, |old| old.id).is_ok_and(|at| written.get(at) == Some(refund))
        };
        self.refunds.extend(payment.refunds.iter().filter(|refund| !is_written(refund)).map(|refund| NewRefund {
            provider,
            account,
            payment_id,
            refund_id: refund.id,
            state: refund.state.into(),
            amount: refund.money.map(|money| money.amount.as_str()),
            currency: refund.money.and_then(|money| money.currency.as_deref()),
        }));
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.events.is_empty() && self.payments.is_empty()
    }

    /// For a transaction that holds the payments' locks. Says how many changes it added to the feed.
    pub async fn write(self, tx: &mut PgConnection) -> Result<u64> {
        let write = query_scalar("select payhook.write_batch($1, $2, $3)");
        let changes: i32 = write.bind(self.events).bind(self.payments).bind(self.refunds).fetch_one(tx).await?;
        Ok(changes.try_into()?)
    }

    /// Writes it if none of its events, nonces and payments is stored, and says whether that was so.
    pub async fn write_if_new(self, connection: &mut PgConnection, locks: &[i64]) -> Result<bool> {
        let write = query_scalar("select payhook.write_batch($1, $2, $3, $4) is not null");
        Ok(write.bind(self.events).bind(self.payments).bind(self.refunds).bind(locks).fetch_one(connection).await?)
    }
}

pub fn facts_json(reading: &Reading) -> Result<Option<String>> {
    Ok(reading.facts.as_ref().map(serde_json::to_string).transpose()?)
}
