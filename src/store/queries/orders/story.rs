//! One order's story as types, with what a page shows beside it.

use std::collections::HashMap;

use anyhow::Result;
use serde::Deserialize;
use serde_json::Value;
use sqlx::{FromRow, PgConnection, query_as, query_scalar};

use super::{Order, Payment, Refund, Target};
use crate::{
    domain::Gist,
    providers::Provider,
    store::{
        Database, Time,
        queries::{attention::Problem, books::movements::Movement, deliveries::backlog::Delivery},
    },
};

/// The newest events' bodies are read, unless they are large. The others are read one at a time.
const MAX_BODIES: usize = 50;
const MAX_BODY_BYTES: i32 = 16 << 10;

#[derive(Deserialize)]
pub struct Story {
    pub orders: Vec<Order>,
    /// Those that are only registered or canceled.
    pub unpaid_orders: Vec<Order>,
    pub payments: Vec<Payment>,
    pub refunds: Vec<Refund>,
    pub movements: Vec<Movement>,
    pub events: Vec<Event>,
    pub expected: Vec<Expected>,
    pub needs_attention: Vec<Problem>,
    pub doubts: Vec<Doubt>,
    pub notes: Vec<Note>,
}

#[derive(Deserialize)]
pub struct Event {
    pub id: i64,
    pub provider: String,
    pub account: String,
    pub payment_id: Option<String>,
    pub provider_status: Option<String>,
    pub received_at: Time,
    pub source: String,
    pub voided_at: Option<Time>,
    #[serde(flatten)]
    pub gist: Gist,
}

#[derive(Deserialize)]
pub struct Expected {
    pub provider: String,
    pub account: String,
    pub amount: Option<String>,
    pub currency: Option<String>,
    pub expected_at: Time,
    /// The amount and the currency that were first registered, if they have been replaced since.
    pub first_total: Option<(Option<String>, Option<String>)>,
}

#[derive(Deserialize)]
pub struct Doubt {
    pub provider: String,
    pub account: String,
    pub direction: String,
    pub reason: String,
    pub detail: String,
    pub overruled: bool,
    pub facts: Option<String>,
}

/// A row of `audit`.
#[derive(Deserialize)]
pub struct Note {
    pub provider: String,
    pub account: Option<String>,
    pub at: Time,
    pub actor: String,
    pub action: String,
    pub detail: Option<String>,
    pub note: Option<String>,
}

#[derive(FromRow)]
pub struct StatusCheck {
    pub provider: String,
    pub account: String,
    pub asked_at: Time,
    pub result: String,
}

#[derive(Default)]
pub struct Extras {
    pub deliveries: Vec<Delivery>,
    pub checks: Vec<StatusCheck>,
    /// By event id. `None` if it was pruned or erased.
    pub bodies: HashMap<i64, Option<Vec<u8>>>,
}

impl Story {
    pub async fn read(database: &Database, wanted: Target<'_>) -> Result<Self> {
        Ok(serde_json::from_value(story(database, wanted).await?)?)
    }

    pub fn is_empty(&self) -> bool {
        self.payments.is_empty()
            && self.events.is_empty()
            && self.expected.is_empty()
            && self.unpaid_orders.is_empty()
            && self.needs_attention.is_empty()
    }

    pub fn doubts_of(&self, order: &Order) -> Vec<&Doubt> {
        let key = (&order.provider, &order.account, &order.direction);
        self.doubts.iter().filter(|doubt| (&doubt.provider, &doubt.account, &doubt.direction) == key).collect()
    }

    /// Whether the last thing done was this very one, as after a double click.
    pub fn ends_with(&self, actor: &str, action: &str, note: &str) -> bool {
        self.notes
            .last()
            .is_some_and(|last| (&*last.actor, &*last.action, last.note.as_deref()) == (actor, action, Some(note)))
    }

    /// Whether the account has an attempt, an event or a registration here.
    pub fn involves(&self, provider: &str, account: &str) -> bool {
        (self.payments.iter().map(|payment| (&payment.provider, &payment.account)))
            .chain(self.events.iter().map(|event| (&event.provider, &event.account)))
            .chain(self.expected.iter().map(|expected| (&expected.provider, &expected.account)))
            .any(|known| known.0 == provider && known.1 == account)
    }

    pub async fn extras(&self, database: &Database, reference: &str, with_bodies: bool) -> Result<Extras> {
        let column = |value: fn(&Payment) -> &String| self.payments.iter().map(value).collect::<Vec<_>>();
        let deliveries = query_as(include_str!("../deliveries/of_payments.sql"))
            .bind(column(|payment| &payment.payment_id))
            .bind(column(|payment| &payment.provider))
            .bind(column(|payment| &payment.account));
        let checks = query_as("select * from payhook.status_checks where order_ref = $1").bind(reference);
        let ids = self.events.iter().rev().take(if with_bodies { MAX_BODIES } else { 0 }).map(|event| event.id);
        let bodies =
            query_as("select id, body from payhook.events where id = any ($1) and coalesce(length(body), 0) <= $2")
                .bind(ids.collect::<Vec<_>>())
                .bind(MAX_BODY_BYTES);
        let read = async |tx: &mut PgConnection| {
            let (deliveries, checks) = (deliveries.fetch_all(&mut *tx).await?, checks.fetch_all(&mut *tx).await?);
            Ok(Extras { deliveries, checks, bodies: bodies.fetch_all(tx).await?.into_iter().collect() })
        };
        let mut extras: Extras = database.run(read).await?;
        extras.checks.retain(|check| self.involves(&check.provider, &check.account));
        Ok(extras)
    }
}

/// The document that `payhook order --json` prints.
pub async fn story(database: &Database, wanted: Target<'_>) -> Result<Value> {
    let provider = wanted.provider.map(Provider::spelt);
    let story = query_scalar("select payhook.order_story($1, $2, $3)::text");
    let story = story.bind(wanted.reference).bind(provider).bind(wanted.account);
    let story: String = database.run(async |tx| story.fetch_one(tx).await).await?;
    let mut story: Value = serde_json::from_str(&story)?;
    let events = story.get_mut("events").and_then(Value::as_array_mut).into_iter().flatten();
    for event in events.filter_map(Value::as_object_mut) {
        let facts = event.remove("facts");
        if let Value::Object(gist) =
            serde_json::to_value(Gist::new(facts.and_then(|facts| serde_json::from_value(facts).ok())))?
        {
            event.extend(gist);
        }
    }
    Ok(story)
}
