//! All that happened to an order, oldest first.

use super::event;
use crate::{
    console::{prelude::*, view::icons::Icon},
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
    let mut events = Vec::from_iter(story.events.iter().map(|event| (happened_at(story, event), event)));
    events.sort_by_key(|(at, event)| (*at, !event.gist.is_under_way));
    let mut entries: Vec<_> = (story.expected.iter().map(registered))
        .chain(
            events
                .chunk_by(|(_, one), (_, next)| is_one_step(one, next))
                .filter_map(|step| received(step, extras, is_operator)),
        )
        .chain(story.notes.iter().map(noted))
        .chain(extras.deliveries.iter().map(undelivered))
        .chain(extras.checks.iter().map(asked))
        .collect();
    entries.sort_by_key(|entry| entry.at);
    html! {
        section.card {
            header { h2 { "Timeline" } p { "By the provider’s own times, where it gives them." } }
            ol.timeline {
                @for entry in entries {
                    li { span.mark.(entry.tone) { (entry.icon) } div { (entry.content) } small { (time(entry.at)) } }
                }
            }
            @if story.events.len() >= MAX_EVENTS { footer { span { "Only the first 1,000 events are shown." } } }
        }
    }
}

/// The provider's own time, where it gives one. An attempt's first steps often have none, and came before all that have.
fn happened_at(story: &Story, event: &Event) -> Time {
    let own = |event: &Event| {
        event.gist.occurred_at.as_ref().and_then(|at| at.parse().ok()).map(|at| Time(at).min(event.received_at))
    };
    let later_steps =
        story.events.iter().filter(|other| event.gist.is_under_way && other.payment_id == event.payment_id);
    own(event).unwrap_or_else(|| later_steps.filter_map(own).fold(event.received_at, Time::min))
}

/// A provider may send several events for one step.
fn is_one_step(one: &Event, next: &Event) -> bool {
    let says = |event: &Event| {
        (event.payment_id.clone(), event.account.clone(), event.gist.about.clone(), event.gist.amount.clone())
    };
    one.gist.about.is_some() && one.voided_at.or(next.voided_at).is_none() && says(one) == says(next)
}

fn registered(expected: &Expected) -> Entry {
    let (amount, currency) =
        expected.first_total.clone().unwrap_or((expected.amount.clone(), expected.currency.clone()));
    let content = html! {
        p.title { "The order was registered" @if amount.is_some() { " for " (money(amount.as_deref(), currency.as_deref())) } }
        small { (account(&expected.provider, &expected.account)) }
    };
    Entry { at: expected.expected_at, tone: "plain", icon: icons::LIST, content }
}

fn received(step: &[(Time, &Event)], extras: &Extras, is_operator: bool) -> Option<Entry> {
    let &(at, first) = step.first()?;
    let (is_void, says) = (first.voided_at.is_some(), event::says(&first.gist));
    let content = html! {
        p.title { @if is_void { s { (says) } " " span.badge.plain { (icons::BARRED) "void" } } @else { (says) } }
        small { (account(&first.provider, &first.account)) @if let Some(id) = &first.payment_id { " · payment " (outside(id)) } }
        @for (_, event) in step {
            div.tools {
                small {
                    a href=(Link::event(event.id)) { "event " (event.id) } " · " (event::source(&event.source))
                    @if let Some(status) = &event.provider_status { " · " (outside(status)) }
                }
                @if is_operator {
                    a href=(event::correction_link(event.id, is_void)) { @if is_void { "Undo the void…" } @else { "Void…" } }
                    @match extras.bodies.get(&event.id) {
                        _ if event.source == "history" => {}
                        Some(Some(body)) => { details { summary { "Body" } (event::body(body)) } }
                        Some(None) => { (faint("The body was pruned or erased.")) }
                        None => { a href=(Link::event(event.id)) { "Read the body" } }
                    }
                }
            }
        }
    };
    Some(Entry { at, tone: if is_void { "plain" } else { "info" }, icon: icons::RECEIVE, content })
}

fn noted(note: &Note) -> Entry {
    let detail = note.detail.as_deref().unwrap_or_default();
    let reasons = detail.replace('_', " ");
    let did = match &*note.action {
        "change_total" => format!("changed the total {detail}"),
        "cancel" => "canceled the order".into(),
        "clear" => format!("cleared the order, and overruled {reasons}"),
        "withdraw" => format!("withdrew the clearance of {reasons}"),
        "acknowledge" => format!("acknowledged {reasons}"),
        "void" => format!("voided {detail}"),
        "unvoid" => format!("put back {detail}"),
        "erase" => "erased the customer’s details".into(),
        _ => format!("imported {detail}"),
    };
    let content = html! {
        p.title { (outside(&note.actor)) " " (outside(&did)) }
        @if let Some(text) = note.note.as_ref().filter(|text| !text.is_empty()) { blockquote { (outside(text)) } }
        @if let Some(name) = &note.account { small { (account(&note.provider, name)) } }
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
