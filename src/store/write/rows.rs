//! One call of `payhook.store_batch`: its rows, whose types are in the migration 0027, and its answer.
//! Amounts travel as text and become `numeric` in PostgreSQL.

use std::{collections::BTreeSet, net::IpAddr, sync::Arc};

use anyhow::{Context, Result};
use sqlx::{
    PgConnection,
    postgres::{PgHasArrayType, PgTypeInfo},
    query, query_as,
    types::Uuid,
};

use super::known::{KnownPayment, PaymentKey, Payments, lock_of};
use crate::{
    domain::{Reading, books::due},
    providers::Genuine,
    store::{Busy, Time, sql_state},
};

/// Names a struct's type in PostgreSQL. Deriving `sqlx::Type` would do that, but not for a struct that borrows.
macro_rules! named {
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

named!(
    PaymentKey is "payhook.payment_key",
    EventRow is "payhook.event_row",
    PaymentRow is "payhook.payment_row",
    RefundRow is "payhook.refund_row",
    MovementRow is "payhook.movement_row",
    State is "payhook.order_state"
);

#[derive(sqlx::Encode)]
#[sqlx(transparent)]
struct State<'a>(&'a str);

/// Places count from 1, as PostgreSQL's do. An event that bears on no payment has 0 for its `payment_place`.
#[derive(sqlx::Encode)]
struct EventRow<'a> {
    place: i32,
    payment_place: i32,
    received_at: Time,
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
    body: Option<&'a [u8]>,
}

#[derive(sqlx::Encode)]
struct PaymentRow<'a> {
    place: i32,
    revision: i64,
    state: State<'a>,
    outcome: Option<State<'a>>,
    paid_at: Option<Time>,
    /// Set only for a payment that has nothing but history. It is dated by them, and the feed is not told.
    first_at: Option<Time>,
    last_at: Option<Time>,
    is_plain: bool,
    has_new_refunds: bool,
    /// Its revision must rise even if no column differs.
    has_news: bool,
    refunds_differ: Option<bool>,
    provider: &'a str,
    account: &'a str,
    payment_id: &'a str,
    order_ref: Option<&'a str>,
    direction: Option<&'a str>,
    amount: Option<&'a str>,
    currency: Option<&'a str>,
    asked_amount: Option<&'a str>,
    asked_currency: Option<&'a str>,
    refunded_amount: Option<String>,
    kept_amount: Option<String>,
    disputed_amount: Option<String>,
    method: Option<&'a str>,
    provider_status: Option<&'a str>,
    provider_sub_status: Option<&'a str>,
    error_code: Option<&'a str>,
    error_message: Option<&'a str>,
    decline_code: Option<&'a str>,
    problems: Option<String>,
    conflicts: Option<Vec<String>>,
}

/// With no state, the refund's row is removed.
#[derive(sqlx::Encode)]
struct RefundRow<'a> {
    payment_place: i32,
    state: Option<State<'a>>,
    provider: &'a str,
    account: &'a str,
    payment_id: &'a str,
    refund_id: &'a str,
    amount: Option<String>,
    currency: Option<String>,
}

#[derive(sqlx::Encode)]
struct MovementRow<'a> {
    payment_place: i32,
    occurred_at: Time,
    provider: &'a str,
    account: &'a str,
    payment_id: &'a str,
    direction: &'a str,
    kind: &'a str,
    amount: String,
    currency: Option<String>,
    is_correction: bool,
}

/// Whether a change of a payment gets a row in the feed. If its order's `cleared` changes, a row follows either way.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Feed {
    #[default]
    Told,
    /// For a change that is no news to the merchant, such as an upgrade's. It does not move `updated_at` either.
    Quiet,
}

/// Why an event, or a payment, was left out.
#[derive(Clone)]
pub enum Reply {
    Duplicate,
    NonceReused,
    /// Its body was erased before, and must not be stored.
    Erased,
    /// Some other session has the payment's row locked, and may keep it so for long.
    Held,
    /// The payment must be folded again, either on the stored events that this carries, or without a duplicate.
    Again(Option<Arc<KnownPayment>>),
}

#[derive(Default)]
pub struct Batch<'a> {
    feed: Feed,
    /// Sorted, so that writers cannot deadlock.
    locks: BTreeSet<i64>,
    keys: Vec<PaymentKey<'a>>,
    events: Vec<EventRow<'a>>,
    fingerprints: Vec<Option<[u8; 32]>>,
    /// Some event is listed, or names another ref than its payment's.
    has_stray_events: bool,
    payments: Vec<PaymentRow<'a>>,
    refunds: Vec<RefundRow<'a>>,
    movements: Vec<MovementRow<'a>>,
}

impl<'a> Batch<'a> {
    /// The events are new, and are folded into `payments` already.
    pub fn new(payments: &'a Payments<'a>, events: impl Iterator<Item = &'a Genuine>, feed: Feed) -> Result<Self> {
        let mut batch = Self { feed, keys: payments.keys().copied().collect(), ..Self::default() };
        for ((key, known), place) in payments.iter().zip(1..) {
            batch.add_payment(place, *key, known)?;
        }
        for (message, place) in events.zip(1..) {
            batch.add_event(place, message, payments)?;
        }
        Ok(batch)
    }

    /// Says that stored events of these payments have changed.
    pub fn with_news(mut self, has_news: bool) -> Self {
        self.payments.iter_mut().for_each(|row| row.has_news |= has_news);
        self
    }

    fn add_event(&mut self, place: i32, message: &'a Genuine, payments: &Payments<'a>) -> Result<()> {
        let (reading, key) = (&message.reading, PaymentKey::of(message));
        let mut payment = key.and_then(|key| self.payments.get_mut(self.keys.binary_search(&key).ok()?));
        if let Some((row, known)) = payment.as_mut().zip(key.and_then(|key| payments.get(&key))) {
            (row.first_at, row.last_at) = known.span.filter(|_| !known.is_live).unzip();
            row.has_news = true;
        }
        // A payment's lock also covers its events' duplicates. The rest need locks of their own.
        let loose = payment.is_none().then_some(message.digest);
        self.locks.extend(loose.into_iter().chain(message.nonce).map(|hash| lock_of(&hash)));
        let (payment_place, order_ref) = payment.map_or((0, None), |row| (row.place, row.order_ref));
        self.has_stray_events |=
            reading.is_listed() || reading.order_ref.as_deref().is_some_and(|own| Some(own) != order_ref);
        self.fingerprints.push(message.fingerprint);
        self.events.push(EventRow {
            place,
            payment_place,
            received_at: message.received_at.into(),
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
            body: message.fingerprint.map(|_| &message.body[..]),
        });
        Ok(())
    }

    /// Adds its row, and the refunds and movements in which its fold differs from what is stored.
    fn add_payment(&mut self, place: i32, key: PaymentKey<'a>, known: &'a KnownPayment) -> Result<()> {
        let (fold, payment, refunds_before) = (&known.fold, known.fold.payment(), self.refunds.len());
        let PaymentKey { provider, account, payment_id } = key;
        let row = |refund_id| RefundRow {
            payment_place: place,
            state: None,
            provider,
            account,
            payment_id,
            refund_id,
            amount: None,
            currency: None,
        };
        let mut gone = BTreeSet::from_iter(known.refunds.keys().map(String::as_str));
        for refund in &payment.refunds {
            let (state, money): (&str, _) = (refund.state.into(), refund.money.as_deref());
            let (amount, currency) =
                (money.map(|money| money.amount.to_string()), money.and_then(|money| money.currency.clone()));
            gone.remove(refund.id);
            if known.refunds.get(refund.id).is_none_or(|row| (&*row.0, &row.1, &row.2) != (state, &amount, &currency)) {
                self.refunds.push(RefundRow { state: Some(State(state)), amount, currency, ..row(refund.id) });
            }
        }
        self.refunds.extend(gone.into_iter().map(row));

        let movements = due(fold.entries(&payment), known.booked.clone());
        let (has_new_refunds, problems) = (self.refunds.len() > refunds_before, fold.problems(&payment));
        let conflicts = Vec::from_iter(fold.conflicts(&payment).into_iter().map(|conflict| conflict.fact));
        let [provider_status, provider_sub_status, error_code, error_message] =
            payment.words.each_ref().map(Option::as_deref);
        self.locks.insert(key.lock());
        self.payments.push(PaymentRow {
            place,
            revision: known.revision,
            state: State(payment.state.into()),
            outcome: payment.outcome.map(|outcome| State(outcome.into())),
            paid_at: payment.paid_at.map(|stamp| Time::from_micros(stamp.unix_us)),
            first_at: None,
            last_at: None,
            is_plain: fold.is_plain(),
            has_new_refunds,
            has_news: !movements.is_empty(),
            refunds_differ: payment.refunds_differ.then_some(true),
            provider,
            account,
            payment_id,
            order_ref: payment.order_ref,
            direction: payment.direction.map(Into::into),
            amount: payment.money.map(|money| money.amount.as_str()),
            currency: payment.money.and_then(|money| money.currency.as_deref()),
            asked_amount: payment.asked.map(|money| money.amount.as_str()),
            asked_currency: payment.asked.and_then(|money| money.currency.as_deref()),
            refunded_amount: payment.refunded_amount.map(Into::into),
            kept_amount: payment.kept_amount.map(Into::into),
            disputed_amount: payment.disputed_amount.map(Into::into),
            method: payment.method,
            provider_status,
            provider_sub_status,
            error_code,
            error_message,
            decline_code: fold.decline_code(),
            problems: (!problems.is_empty()).then(|| serde_json::to_string(&problems)).transpose()?,
            conflicts: (!conflicts.is_empty()).then_some(conflicts),
        });
        self.movements.extend(movements.into_iter().map(|movement| MovementRow {
            payment_place: place,
            occurred_at: Time::from_micros(movement.occurred_us),
            provider,
            account,
            payment_id,
            direction: movement.direction.into(),
            kind: movement.kind.into(),
            amount: [if movement.is_negative { "-" } else { "" }, movement.amount.as_str()].concat(),
            currency: movement.currency,
            is_correction: movement.is_correction,
        }));
        Ok(())
    }

    /// Says for each event why it was left out, if it was. An empty batch is a probe: it fails unless a webhook could be
    /// stored, and needs a real commit.
    pub async fn write(self, connection: &mut PgConnection) -> Result<Vec<Option<Reply>>> {
        let (mut own, mut of_payments) = (vec![None; self.events.len()], vec![None; self.keys.len() + 1]);
        for (kind, number, json) in self.call(connection).await? {
            let place = usize::try_from(number)?.saturating_sub(1);
            let mut of_event = |reply| {
                own.get_mut(place)?.get_or_insert(reply);
                Some((self.events[place].payment_place, Reply::Again(None)))
            };
            let left_out = match (&*kind, json.zip(self.keys.get(place))) {
                ("event", _) => of_event(Reply::Duplicate),
                ("nonce", _) => of_event(Reply::NonceReused),
                ("erased", _) => of_event(Reply::Erased),
                ("payment", Some((json, key))) => {
                    Some((number, Reply::Again(Some(KnownPayment::parse(key, &json)?.into()))))
                }
                ("held", _) => Some((number, Reply::Held)),
                _ => continue,
            };
            let (payment_place, reply) = left_out.context("PostgreSQL named an event that is not in the batch")?;
            if let Some(slot) = of_payments.get_mut(usize::try_from(payment_place)?).filter(|_| payment_place > 0) {
                *slot = Some(reply);
            }
        }
        let of_payment = |event: &EventRow<'_>| of_payments.get(usize::try_from(event.payment_place).ok()?)?.clone();
        Ok(own.into_iter().zip(&self.events).map(|(reply, event)| reply.or_else(|| of_payment(event))).collect())
    }

    /// For a batch with no event, whose payments are locked. Says how many changes it added to the feed.
    pub async fn write_all(self, tx: &mut PgConnection) -> Result<u64> {
        match self.call(tx).await?.first() {
            Some((kind, place, _)) if kind != "changes" => Err(self.locked(*place).into()),
            answer => Ok(answer.map_or(0, |(_, changes, _)| changes.unsigned_abs().into())),
        }
    }

    async fn call(&self, connection: &mut PgConnection) -> Result<Vec<(String, i32, Option<String>)>> {
        let has_nonces = self.events.iter().any(|event| event.nonce.is_some());
        let write = query_as("select * from payhook.store_batch($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)")
            .bind(Vec::from_iter(self.locks.iter().copied()))
            .bind(Vec::from_iter(self.events.iter().map(|event| event.digest)))
            .bind(Vec::from_iter(self.events.iter().filter(|_| has_nonces).map(|event| event.nonce)))
            .bind(&self.fingerprints)
            .bind(&self.events)
            .bind(&self.payments)
            .bind(&self.refunds)
            .bind(&self.movements)
            .bind(self.has_stray_events)
            .bind(self.feed == Feed::Quiet)
            // Unused. sqlx would otherwise look this type up after parsing, which discards an unnamed statement.
            .bind(None::<State<'_>>);
        // A serialization failure says that a refresh changed a payment meanwhile, and that nothing was written.
        let rows = write.fetch_all(connection).await.map_err(anyhow::Error::from);
        rows.map_err(|error| if sql_state(&error) == "40001" { self.locked(1).into() } else { error })
    }

    fn locked(&self, place: i32) -> Busy {
        Busy::Locked(self.payments.iter().find(|row| row.place == place).map_or("", |row| row.payment_id).into())
    }
}

/// Has the connection look up the rows' types now. That takes dozens of round trips, too many for a webhook to wait for.
pub async fn look_up_types(connection: &mut PgConnection) -> Result<()> {
    let Batch { events, payments, refunds, movements, .. } = Batch::default();
    let types =
        query("select $1, $2, $3, $4, $5 where false").bind(events).bind(payments).bind(refunds).bind(movements);
    Ok(types.bind(None::<State<'_>>).execute(connection).await.map(drop)?)
}

pub fn facts_json(reading: &Reading) -> Result<Option<String>> {
    Ok(reading.facts.as_ref().map(serde_json::to_string).transpose()?)
}
