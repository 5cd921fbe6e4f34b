//! The part of a declaration that says what bodies mean: where the fields are, and which event is which.

use anyhow::{Context, Result};
use strum::{EnumString, VariantNames};

use super::pointers::{Field, Pointer};
use crate::{
    domain::{Direction, Dispute, Outcome, RefundState},
    settings::{Section, parse_choice},
};

const MAX_EVENTS: usize = 200;

pub struct Rules {
    pub amounts: Units,
    /// The currencies whose minor unit is not that of ISO 4217.
    pub decimals: Vec<(String, u16)>,
    /// The first that matches counts.
    pub events: Vec<Event>,
    /// For a body that none of them matches.
    pub others: Event,
}

#[derive(Clone, Copy, PartialEq, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Units {
    Major,
    Minor,
}

#[derive(PartialEq, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
enum OtherEvents {
    Listed,
    Ignored,
}

pub struct Event {
    /// Each pointer, and the values of which it must have one.
    pub when: Vec<(Pointer, Vec<String>)>,
    pub is: Meaning,
    pub fields: Fields,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    Outcome(Outcome),
    Refund(RefundState),
    Dispute(Dispute),
    Ignored,
    Unclear,
}

#[derive(Clone)]
pub struct Fields {
    pub direction: Direction,
    pub payment_id: Field,
    pub order_ref: Field,
    pub status: Field,
    /// A refund's or a dispute's own.
    pub id: Field,
    pub amount: Field,
    pub currency: Field,
    pub occurred_at: Field,
    pub method: Field,
    pub error_code: Field,
    pub error_message: Field,
}

impl Rules {
    pub fn new(section: &mut Section) -> Self {
        let amounts = section.parsed("amounts", parse_choice).unwrap_or(Units::Major);
        if amounts == Units::Major && section.has("decimals") {
            section.complain("decimals", "it needs amounts = \"minor\"");
        }
        let decimals = section.section("decimals").entries(|currency, text| {
            let decimals = text.join(",").parse().ok().filter(|decimals| *decimals <= 18);
            Ok((currency.to_owned(), decimals.context("expected a number of decimals, from 0 to 18")?))
        });
        let ignores_others = section.parsed("other_events", parse_choice) == Some(OtherEvents::Ignored);
        section.require("payment_id").require("events");
        let (has_currency, mut has_order_ref) = (section.has("currency"), section.has("order_ref"));
        let fields = Fields::new(section, None);
        let mut events = Vec::new();
        for mut entry in section.tables("events") {
            let has_currency = has_currency || entry.has("currency");
            has_order_ref |= entry.has("order_ref");
            let event = Event::new(&mut entry, &fields);
            if amounts == Units::Minor && !has_currency && event.fields.amount.is_set() {
                section.complain("currency", "amounts in minor units cannot be read without it");
            }
            events.push(event);
        }
        if events.len() > MAX_EVENTS {
            section.complain("events", "there may be 200 at most. A `when` can list several values");
        }
        if !has_order_ref {
            section.warn("order_ref", "it is not set, so this provider's payments belong to no order");
        }
        let is = if ignores_others { Meaning::Ignored } else { Meaning::Unclear };
        Self { amounts, decimals, events, others: Event { when: Vec::new(), is, fields } }
    }

    /// The direction that all its events have, if it is not the usual one.
    pub fn only_direction(&self) -> Option<Direction> {
        let mut counted = self.events.iter().filter(|event| event.is != Meaning::Ignored);
        counted.all(|event| event.fields.direction == Direction::Payout).then_some(Direction::Payout)
    }
}

impl Event {
    fn new(section: &mut Section, defaults: &Fields) -> Self {
        section.require("when").require("is");
        let when = section.section("when").entries(|pointer, values| Ok((Pointer::parse(pointer)?, values)));
        let is = section.parsed("is", meaning);
        let (names_an_order, has_amount) = (section.has("order_ref"), section.has("amount"));
        let is_part = matches!(is, Some(Meaning::Refund(_) | Meaning::Dispute(_)));
        if is_part {
            section.require("id");
        }
        if let Some(Meaning::Refund(_)) = is {
            section.require("amount");
        }
        let mut fields = Fields::new(section, Some(defaults));
        let id = Field::new("id", section.one_or_more("id", Pointer::parse));
        if is_part {
            if names_an_order {
                section.warn("order_ref", "it is not read: a refund or a dispute belongs to its payment's order");
            }
            // The declaration's own `amount` is the payment's.
            let amount = if has_amount { fields.amount } else { Field::new("amount", Vec::new()) };
            fields = Fields { id, amount, order_ref: Field::new("order_ref", Vec::new()), ..fields };
        } else if is.is_some() && id.is_set() {
            section.warn("id", "it is not read: only a refund or a dispute has one. Did you mean payment_id?");
        }
        Self { when, is: is.unwrap_or(Meaning::Unclear), fields }
    }
}

impl Fields {
    fn new(section: &mut Section, defaults: Option<&Self>) -> Self {
        let direction = section.parsed("direction", parse_choice);
        let mut field = |key, default: fn(&Self) -> &Field| {
            let own = Field::new(key, section.one_or_more(key, Pointer::parse));
            defaults.filter(|_| !own.is_set()).map(default).cloned().unwrap_or(own)
        };
        Self {
            direction: direction.or(defaults.map(|defaults| defaults.direction)).unwrap_or(Direction::Payin),
            payment_id: field("payment_id", |fields| &fields.payment_id),
            order_ref: field("order_ref", |fields| &fields.order_ref),
            status: field("status", |fields| &fields.status),
            id: Field::new("id", Vec::new()),
            amount: field("amount", |fields| &fields.amount),
            currency: field("currency", |fields| &fields.currency),
            occurred_at: field("occurred_at", |fields| &fields.occurred_at),
            method: field("method", |fields| &fields.method),
            error_code: field("error_code", |fields| &fields.error_code),
            error_message: field("error_message", |fields| &fields.error_message),
        }
    }

    /// Those that a body is expected to have, if they are set.
    pub fn usual(&self) -> [&Field; 7] {
        [&self.payment_id, &self.order_ref, &self.status, &self.id, &self.amount, &self.currency, &self.occurred_at]
    }
}

const OTHER_MEANINGS: [(&str, Meaning); 8] = [
    ("refund_processing", Meaning::Refund(RefundState::Processing)),
    ("refund_canceled", Meaning::Refund(RefundState::Canceled)),
    ("refund_failed", Meaning::Refund(RefundState::Failed)),
    ("refund_succeeded", Meaning::Refund(RefundState::Succeeded)),
    ("disputed", Meaning::Dispute(Dispute::Opened)),
    ("dispute_won", Meaning::Dispute(Dispute::Reversed)),
    ("charged_back", Meaning::Dispute(Dispute::ChargedBack)),
    ("ignored", Meaning::Ignored),
];

/// What a word of `is` means. A line of history has the same words.
pub fn meaning(text: &str) -> Result<Meaning> {
    let other = OTHER_MEANINGS.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|(_, meaning)| *meaning);
    text.parse().ok().map(Meaning::Outcome).or(other).with_context(|| {
        let names = [Outcome::VARIANTS, &OTHER_MEANINGS.map(|(name, _)| name)].concat();
        format!("{} is none of {}", crate::text::quoted(text), names.join(", "))
    })
}
