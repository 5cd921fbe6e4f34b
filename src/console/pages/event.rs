//! One event, and its body for an operator.

use crate::{
    console::{params::missing, prelude::*, view::layout},
    domain::Gist,
    store::queries::events::{self, Body, Event, event},
    text,
};

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let event = named(visit, visit.user.is_operator).await?;
    let is_void = event.voided_at.is_some();
    let content = html! {
        (layout::crumb())
        div.top {
            div.heading { h1 { span.faint { "Event " } (event.id) } }
            @if visit.user.is_operator {
                a.button href=(correction_link(event.id, is_void)) {
                    @if is_void { "Undo the void…" } @else { "Void…" }
                }
            }
        }
        @for problem in &event.problems { (warning(outside(problem))) }
        (facts(visit, &event).await?)
        section.card {
            header { h2 { "Body" } }
            div.padded {
                @match &event.body {
                    Body::Kept(bytes) => { (body(bytes)) }
                    _ if event.source == "history" => { p.faint { "It is a line of an earlier system’s history, and has none." } }
                    Body::Gone => { p.faint { "It was pruned or erased. What it said about the payment is kept." } }
                    Body::Hidden => { p.faint { "A body may hold a customer’s details, so only an operator sees it." } }
                }
            }
        }
    };
    page(format!("Event {}", event.id), content)
}

/// The event that the address names.
pub async fn named(visit: &Visit<'_>, with_body: bool) -> Result<Event, Failure> {
    let id = visit.params.number("id")?.ok_or_else(|| missing("id"))?;
    event(visit.database(), id, with_body).await?.ok_or_else(|| Failure::NotFound(format!("No event has the id {id}.")))
}

pub async fn facts(visit: &Visit<'_>, event: &Event) -> Result<Markup, Failure> {
    let gist = events::gist(visit.database(), event.id).await?;
    let name = event.order_ref.as_ref().or(event.payment_id.as_ref());
    let order = name.map(|name| order_link(name, &event.provider, &event.account, None));
    Ok(html! {
        @if let Some(at) = event.voided_at {
            p.notice.plain {
                (icons::BARRED)
                span {
                    "This event does not count. " (outside(event.voided_by.as_deref().unwrap_or("Someone")))
                    " voided it on "
                    (time(at)) ": " (outside(event.void_note.as_deref().unwrap_or_default()))
                }
            }
        }
        dl.card.facts {
            (fact("What it says", html! {
                b { (says(&gist)) } @if let Some(status) = &event.provider_status { small { "status " (outside(status)) } }
            }))
            (fact("Belongs to", html! {
                (order.unwrap_or(faint("no order or payment")))
                @if let Some(id) = &event.payment_id { small { "payment " (outside(id)) } }
            }))
            (fact("Account", html! {
                (account(&event.provider, &event.account))
                small { (source(&event.source)) @if let Some(address) = event.source_ip { " from " (address.to_string()) } }
            }))
            (fact("Received", when(event.received_at)))
        }
    })
}

pub fn says(gist: &Gist) -> Markup {
    html! {
        (outside(gist.about.as_deref().unwrap_or("Not understood")))
        @if gist.amount.is_some() { ": " (money(gist.amount.as_deref(), gist.currency.as_deref())) }
    }
}

pub fn source(name: &str) -> String {
    name.replace('_', " ")
}

pub fn body(bytes: &[u8]) -> Markup {
    html! { pre { (text::readable(bytes)) } }
}

pub fn correction_link(id: i64, is_void: bool) -> Link {
    Link::to(if is_void { "/undo" } else { "/void" }).with("id", id).onward()
}
