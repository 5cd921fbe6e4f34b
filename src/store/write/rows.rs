//! Rows as the batch functions take them (their types are in `migrations/0002_batches.sql`).
//! Amounts travel as text and become `numeric` in PostgreSQL.

use std::net::IpAddr;

use anyhow::Result;
use sqlx::{
    PgConnection,
    postgres::{PgHasArrayType, PgTypeInfo},
    query, query_scalar,
    types::Uuid,
};

use super::ledgers::Columns;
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
struct NewEvent<'a> {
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
struct NewPayment<'a> {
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

#[derive(sqlx::Encode)]
struct NewRefund<'a> {
    provider: &'a str,
    account: &'a str,
    payment_id: &'a str,
    refund_id: &'a str,
    state: &'a str,
    amount: Option<&'a str>,
    currency: Option<&'a str>,
}

/// What one transaction writes.
#[derive(Default)]
pub struct Batch<'a> {
    events: Vec<NewEvent<'a>>,
    has_odd_events: bool,
    payments: Vec<NewPayment<'a>>,
    revisions: Vec<i64>,
    refunds: Vec<NewRefund<'a>>,
}

impl<'a> Batch<'a> {
    pub fn with_capacity(rows: usize) -> Self {
        let (events, payments, revisions) =
            (Vec::with_capacity(rows), Vec::with_capacity(rows), Vec::with_capacity(rows));
        Self { events, payments, revisions, ..Self::default() }
    }

    pub fn add_event(&mut self, message: &'a Genuine, payments_order_ref: Option<&str>) -> Result<()> {
        let reading = &message.reading;
        self.has_odd_events |= reading.unreadable.is_some()
            || reading.has_unclear_status()
            || reading.order_ref.as_deref().is_some_and(|own| Some(own) != payments_order_ref);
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

    /// `revision` is absent for a payment that has no row yet. `payment` is the ledger's own.
    pub fn add_payment(
        &mut self,
        key: PaymentKey<'a>,
        revision: Option<i64>,
        ledger: &Ledger,
        payment: Payment<'a>,
    ) -> Result<()> {
        let (columns, concerns) = (Columns::of(&payment), ledger.concerns(&payment));
        self.revisions.push(revision.unwrap_or(0));
        self.payments.push(NewPayment {
            is_new: revision.is_none(),
            provider: key.provider,
            account: key.account,
            payment_id: key.payment_id,
            order_ref: columns.order_ref,
            direction: columns.direction,
            state: payment.state.into(),
            outcome: columns.outcome,
            amount: columns.amount,
            currency: columns.currency,
            refunded_amount: payment.refunded_amount.map(Into::into),
            asked_amount: columns.asked_amount,
            asked_currency: columns.asked_currency,
            concerns: (!concerns.is_empty()).then(|| serde_json::to_string(&concerns)).transpose()?,
            provider_status: columns.provider_status,
            provider_sub_status: columns.provider_sub_status,
            method: columns.method,
            error_code: columns.error_code,
            error_message: columns.error_message,
            ledger: columns.json_if_needed(ledger)?,
        });
        Ok(())
    }

    pub fn add_refund(&mut self, key: PaymentKey<'a>, refund: &Refund<'a>) {
        self.refunds.push(NewRefund {
            provider: key.provider,
            account: key.account,
            payment_id: key.payment_id,
            refund_id: refund.id,
            state: refund.state.into(),
            amount: refund.money.map(|money| money.amount.as_str()),
            currency: refund.money.and_then(|money| money.currency.as_deref()),
        });
    }

    /// Says how many changes it added to the feed. `None` if it wrote nothing, because what it was folded on has changed.
    /// An empty batch is a probe: it fails unless a webhook could be stored, and needs a real commit.
    pub async fn write(self, connection: &mut PgConnection, locks: &[i64]) -> Result<Option<u64>> {
        let write = query_scalar("select payhook.store_events($1, $2, $3, $4, $5, $6)")
            .bind(locks)
            .bind(self.events)
            .bind(self.has_odd_events)
            .bind(self.payments)
            .bind(self.revisions)
            .bind(self.refunds);
        let changes: Option<i32> = write.fetch_one(connection).await?;
        Ok(changes.map(|changes| changes.unsigned_abs().into()))
    }
}

/// Has the connection look up the rows' types now. That takes dozens of round trips, too many for a webhook to wait for.
pub async fn learn_types(connection: &mut PgConnection) -> Result<()> {
    let Batch { events, payments, refunds, .. } = Batch::default();
    let keys: &[PaymentKey<'_>] = &[];
    query("select $1, $2, $3, $4 where false")
        .bind(events)
        .bind(payments)
        .bind(refunds)
        .bind(keys)
        .execute(connection)
        .await?;
    Ok(())
}

pub fn facts_json(reading: &Reading) -> Result<Option<String>> {
    Ok(reading.facts.as_ref().map(serde_json::to_string).transpose()?)
}
