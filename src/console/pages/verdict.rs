//! The top of an order's page: cleared or not, why, and its balance.

use maud::{Markup, html};

use crate::{
    console::{
        links::Link,
        view::{
            icons,
            parts::{account, is_zero, money, note_form, outside, when},
            problems, reasons, states,
        },
    },
    store::{
        Time,
        queries::orders::{Decimal, Order, story::Story},
    },
};

const WHY_CANCEL: &str = "Why? It cannot be undone, and stops nothing at the provider";

pub fn of_order(story: &Story, order: &Order, is_operator: bool) -> Markup {
    let (doubts, state) = (story.doubts_of(order), states::named(order.state()));
    let is_held = !order.cleared && order.holds_money;
    let (tone, icon) = if is_held {
        ("warn", icons::ALERT)
    } else if order.cleared {
        ("good", icons::CHECK)
    } else {
        (state.tone, state.icon)
    };
    let action = |path| action(story, order, path);
    html! {
        section.card.verdict {
            div.banner {
                span.mark.(tone) { (icon) }
                div {
                    h2 { @if order.cleared { "Cleared" } @else { "Not cleared" } " " (states::badge(order.state())) }
                    p {
                        (state.meaning)
                        @if order.cleared { " It can be treated as paid in full." }
                        @else if is_held { " Do not treat it as paid in full, for this reason:" }
                    }
                    @if !doubts.is_empty() {
                        ul.doubts {
                            @for doubt in &doubts {
                                li {
                                    b {
                                        (reasons::named(&doubt.reason).title) @if doubt.overruled {
                                            ", overruled by a person"
                                        } ". "
                                    }
                                    (outside(&doubt.detail))
                                }
                            }
                        }
                    }
                    @if is_held && is_operator {
                        (note_form(&action("/clear"), "To treat it as paid in full all the same, say why",
                            "Clear this order"))
                    } @else if is_held {
                        p { "An operator can clear it." }
                    }
                    @if is_operator {
                        div.tools {
                            @if doubts.iter().any(|doubt| doubt.overruled) {
                                (folded("Withdraw the clearance", &action("/withdraw"), "Why does it no longer hold?",
                                    "Withdraw"))
                            }
                            @if order.canceled_at.is_none() {
                                (folded("Cancel the order", &action("/cancel"), WHY_CANCEL, "Cancel for good"))
                            }
                        }
                    }
                }
            }
            dl.facts {
                (balance(order))
                (canceled(order.canceled_at))
                div {
                    dt { "Account" }
                    dd {
                        (account(&order.provider, &order.account))
                        small {
                            (order.direction)
                            @if let Some(shop) = &order.shop { ", shop " (outside(shop)) }
                        }
                    }
                }
                div { dt { "Last change" } dd { (when(order.updated_at)) } }
            }
        }
    }
}

/// For an order that is only registered or canceled.
pub fn of_unpaid_order(story: &Story, order: &Order, is_operator: bool) -> Markup {
    html! {
        section.card.verdict {
            div.banner {
                span.mark.plain { (icons::CLOCK) }
                div {
                    h2 { "Not cleared" }
                    p {
                        @if order.canceled_at.is_some() {
                            "This order is canceled, and no provider has reported a payment for it."
                        } @else if story.payments.is_empty() && !story.events.is_empty() {
                            "Events name this order, but none of them counts towards a payment of it."
                        } @else {
                            "Your application has registered this order, and no provider has reported a \
                             payment for it yet."
                        }
                    }
                    @if is_operator && order.canceled_at.is_none() {
                        div.tools {
                            (folded("Cancel the order", &action(story, order, "/cancel"), WHY_CANCEL, "Cancel for good"))
                        }
                    }
                }
            }
            dl.facts {
                (total(order.expected_amount.as_deref(), order.expected_currency.as_deref()))
                (canceled(order.canceled_at))
                div {
                    dt { "Account" }
                    dd { (account(&order.provider, &order.account)) @if order.is_direction_named { small { (order.direction) } } }
                }
                @if let Some(at) = order.registered_at { div { dt { "Registered" } dd { (when(at)) } } }
            }
        }
    }
}

/// For a name that only a payment with no ref, or an event that changed no state has.
pub fn of_no_order(story: &Story) -> Markup {
    html! {
        section.card.verdict {
            div.banner {
                span.mark.plain { (icons::CLOCK) }
                div {
                    h2 { "Not cleared" }
                    p {
                        @if story.payments.is_empty() {
                            "Events name this order, but none of them counts towards a payment of it."
                        } @else {
                            "This is a payment’s id. Only an order can be cleared, and no order has this ref."
                        }
                    }
                }
            }
        }
    }
}

/// An order that was registered with no direction may yet be a payout. It is canceled with none, which holds for either.
fn action(story: &Story, order: &Order, path: &'static str) -> Link {
    let has_sibling = (story.orders.iter().chain(&story.unpaid_orders)).any(|other| other.direction != order.direction);
    let direction = (order.is_direction_named || has_sibling).then_some(&order.direction);
    let link = Link::to(path).with("ref", &order.order_ref).with("provider", &order.provider);
    link.with("account", &order.account)
        .with_some("direction", direction)
        .with("seen", fingerprint(story, order))
        .onward()
}

fn balance(order: &Order) -> Markup {
    let currency = order.kept_currency.as_deref();
    let figure = |name, amount: &Option<Decimal>, currency: Option<&str>| {
        html! { div { dt { (name) } dd.figure { (money(amount.as_deref(), currency.filter(|_| amount.is_some()))) } } }
    };
    let is_some = |amount: &Option<Decimal>| amount.as_deref().is_some_and(|amount| !is_zero(amount));
    // Nothing is to be collected for an order that a person has cleared, or whose money has all gone back.
    let awaits_money = !order.cleared && (order.holds_money || order.paid_at.is_none());
    html! {
        (total(order.expected_amount.as_deref(), order.expected_currency.as_deref()))
        (figure("Paid", &order.paid_amount, currency))
        (figure("Kept", &order.kept_amount, currency))
        @if awaits_money && is_some(&order.missing_amount) {
            (figure("Missing", &order.missing_amount, order.expected_currency.as_deref().or(currency)))
        }
        @if is_some(&order.owed_amount) && !(order.cleared && order.canceled_at.is_some()) {
            (figure("Owed back", &order.owed_amount, currency))
        }
    }
}

fn total(amount: Option<&str>, currency: Option<&str>) -> Markup {
    html! {
        div {
            dt { "Total" }
            @match (amount, currency) {
                (Some(_), _) => { dd.figure { (money(amount, currency)) } }
                (None, Some(currency)) => { dd.faint { "any amount in " (outside(currency)) } }
                (None, None) => { dd.faint { "not given" } }
            }
        }
    }
}

fn canceled(at: Option<Time>) -> Markup {
    html! { @if let Some(at) = at { div { dt { "Canceled" } dd { (when(at)) } } } }
}

fn folded(title: &str, action: &Link, question: &str, button: &str) -> Markup {
    html! { details { summary { (title) } (note_form(action, question, button)) } }
}

/// What a person goes by when they act on an order.
pub fn fingerprint(story: &Story, order: &Order) -> String {
    let mut doubts: Vec<_> = story.doubts_of(order).iter().map(|doubt| (&doubt.reason, &doubt.facts)).collect();
    doubts.sort();
    let money = (&order.paid_amount, &order.kept_amount, &order.expected_amount, &order.expected_currency);
    let seen = (&order.order_key, &order.payment_id, &order.state, order.cleared, money, doubts);
    problems::fingerprint(&serde_json::json!(seen).to_string())
}
