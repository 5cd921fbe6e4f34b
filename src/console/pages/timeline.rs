//! All that happened to an order, oldest first.

use maud::{Markup, html};

use super::event;
use crate::{
    console::{
        links::Link,
        view::{
            icons::{self, Icon},
            parts::{account, call_error, counted, due, money, outside, time},
        },
    },
    store::{
        Time,
        queries::{
            deliveries::backlog::Delivery,
            orders::story::{Event, Expected, Extras, Note, StatusCheck, Story},
        },
    },
};

/// `payhook.order_story` gives no more.
const MAX_EVENTS: usize = 1000;

struct Entry {
    at: Time,
    tone: &'static str,
    icon: Icon,
    content: Markup,
}

pub fn timeline(story: &Story, extras: &Extras, is_operator: bool) -> Markup {
    let mut entries: Vec<_> = (story.expected.iter().map(registered))
        .chain(story.events.iter().map(|event| received(event, extras, is_operator)))
        .chain(story.notes.iter().map(noted))
        .chain(extras.deliveries.iter().map(undelivered))
        .chain(extras.checks.iter().map(asked))
        .collect();
    entries.sort_by_key(|entry| entry.at);
    html! {
        section.card {
            header { h2 { "Timeline" } }
            ol.timeline {
                @for entry in entries {
                    li { span.mark.(entry.tone) { (entry.icon) } div { (entry.content) } small { (time(entry.at)) } }
                }
            }
            @if story.events.len() >= MAX_EVENTS { footer { span { "Only the first 1,000 events are shown." } } }
        }
    }
}

fn registered(expected: &Expected) -> Entry {
    let content = html! {
        p.title {
            "Your application registered the order"
            @if expected.amount.is_some() { " for " (money(expected.amount.as_deref(), expected.currency.as_deref())) }
        }
        small { (account(&expected.provider, &expected.account)) }
    };
    Entry { at: expected.renewed_at, tone: "plain", icon: icons::LIST, content }
}

fn received(event: &Event, extras: &Extras, is_operator: bool) -> Entry {
    let is_void = event.voided_at.is_some();
    let status = event::says(&event.gist);
    let content = html! {
        p.title { @if is_void { s { (status) } " " span.badge.plain { (icons::BARRED) "void" } } @else { (status) } }
        small {
            @if let Some(status) = &event.provider_status { (outside(status)) " · " }
            (event::source(&event.source)) " · " (account(&event.provider, &event.account))
            @if let Some(id) = &event.payment_id { " · payment " (outside(id)) }
            " · " a href=(Link::event(event.id)) { "event " (event.id) }
        }
        @if is_operator {
            div.tools {
                a href=(event::correction_link(event.id, is_void)) {
                    @if is_void { "Undo the void…" } @else { "Void…" }
                }
                @match extras.bodies.get(&event.id) {
                    Some(Some(body)) => { details { summary { "Body" } (event::body(body)) } }
                    Some(None) => { span.faint { "The body was pruned or erased." } }
                    None => { a href=(Link::event(event.id)) { "Read the body" } }
                }
            }
        }
    };
    Entry { at: event.received_at, tone: if is_void { "plain" } else { "info" }, icon: icons::RECEIVE, content }
}

fn noted(note: &Note) -> Entry {
    let content = html! {
        p.title { (outside(&note.by)) " " (note.action.replace('_', " ")) }
        @if let Some(text) = note.note.as_ref().filter(|text| !text.is_empty()) { blockquote { (outside(text)) } }
        small { (account(&note.provider, &note.account)) }
    };
    Entry { at: note.at, tone: "back", icon: icons::PERSON, content }
}

fn undelivered(delivery: &Delivery) -> Entry {
    let content = html! {
        p.title {
            "Change " (delivery.version) " is waiting for "
            a href=(Link::to("/deliveries")) { (outside(&delivery.destination)) }
        }
        small {
            "payment " (outside(&delivery.payment_id))
            @if let Some(error) = &delivery.last_error {
                " · " (counted(delivery.attempts.into(), "failure")) ": " (call_error(error))
            }
            @if let Some(at) = delivery.next_attempt_at { " · " (due(at)) }
        }
    };
    let tone = if delivery.last_error.is_some() { "warn" } else { "plain" };
    Entry { at: delivery.changed_at, tone, icon: icons::SEND, content }
}

fn asked(check: &StatusCheck) -> Entry {
    let content = html! {
        p.title { "The provider was last asked" }
        small {
            (account(&check.provider, &check.account)) " · result: "
            (call_error(&check.result.replace("not_found", "it has no such order")))
        }
    };
    Entry { at: check.asked_at, tone: "plain", icon: icons::SEARCH, content }
}
