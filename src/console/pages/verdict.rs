//! The top of an order's page: cleared or not, why, and the amounts.

use maud::{Markup, html};

use crate::{
    console::{
        links::Link,
        view::{
            icons,
            parts::{account, money, note_form, outside, when},
            problems, reasons, states,
        },
    },
    store::queries::pages::{
        listing::Order,
        order::{Expected, Story},
    },
};

pub fn of_order(story: &Story, order: &Order, expected: Option<&Expected>, is_operator: bool) -> Markup {
    let (doubts, state) = (story.doubts_of(order), states::named(&order.state));
    let is_held = !order.cleared && states::is_paid(&order.state);
    let (tone, icon) = if is_held {
        ("warn", icons::ALERT)
    } else if order.cleared {
        ("good", icons::CHECK)
    } else {
        (state.tone, state.icon)
    };
    let key = (&order.payment_id, &order.provider, &order.account);
    let best = story.payments.iter().find(|payment| (&payment.payment_id, &payment.provider, &payment.account) == key);
    let was_paid = best.and_then(|payment| payment.outcome.as_deref()).is_some_and(states::is_paid);
    let clear = Link::to("/clear").with("ref", &order.order_ref).with("provider", &order.provider);
    let clear = clear.with("account", &order.account).with("seen", fingerprint(story, order));
    html! {
        section.card.verdict {
            div.banner {
                span.mark.(tone) { (icon) }
                div {
                    h2 { @if order.cleared { "Cleared" } @else { "Not cleared" } " " (states::badge(&order.state)) }
                    p {
                        (state.meaning)
                        @if order.cleared { " It can be treated as paid in full." }
                        @else if is_held { " Do not treat it as paid in full while this is in doubt:" }
                    }
                    @if !doubts.is_empty() {
                        ul.doubts {
                            @for doubt in &doubts {
                                li {
                                    b { (reasons::named(&doubt.reason).title) @if doubt.overruled { ", overruled by a person" } ". " }
                                    (outside(&doubt.detail))
                                }
                            }
                        }
                    }
                    @if is_held && is_operator {
                        (note_form(&clear, "To treat it as paid in full all the same, say why", "Clear this order"))
                    } @else if is_held {
                        p { "An operator can clear it." }
                    }
                }
            }
            dl.facts {
                (expected_fact(expected))
                div {
                    dt { @if was_paid { "Paid" } @else { "Amount" } }
                    dd.figure { (money(order.amount.as_deref(), order.currency.as_deref())) }
                }
                @if order.refunded_amount.as_deref().is_none_or(|amount| amount.contains(|c| matches!(c, '1'..='9'))) {
                    div { dt { "Refunded" } dd.figure { (money(order.refunded_amount.as_deref(), order.currency.as_deref())) } }
                }
                div {
                    dt { "Account" }
                    dd {
                        (account(&order.provider, &order.account))
                        small {
                            (order.direction.as_deref().unwrap_or_default())
                            @if let Some(shop) = &order.shop { ", shop " (outside(shop)) }
                        }
                    }
                }
                div { dt { "Last change" } dd { (when(order.updated_at)) } }
            }
        }
    }
}

/// For a name that only a registration, a payment with no ref, or an event that changed no state has.
pub fn of_no_order(story: &Story) -> Markup {
    html! {
        section.card.verdict {
            div.banner {
                span.mark.plain { (icons::CLOCK) }
                div {
                    h2 { "Not cleared" }
                    p {
                        @if !story.payments.is_empty() { "This is a payment’s id. Only an order can be cleared, and no order has this ref." }
                        @else if !story.events.is_empty() { "Events name this order, but none of them counts towards a payment of it." }
                        @else { "Your application has registered this order, and no provider has reported a payment for it yet." }
                    }
                }
            }
            @if let Some(expected) = story.expected.first() {
                dl.facts {
                    (expected_fact(Some(expected)))
                    div { dt { "Account" } dd { (account(&expected.provider, &expected.account)) } }
                    div { dt { "Registered" } dd { (when(expected.renewed_at)) } }
                }
            }
        }
    }
}

fn expected_fact(expected: Option<&Expected>) -> Markup {
    html! {
        div {
            dt { "Expected" }
            @match expected {
                Some(Expected { amount: Some(amount), currency, .. }) => { dd.figure { (money(Some(amount), currency.as_deref())) } }
                Some(Expected { currency, .. }) => { dd.faint { "any amount " (outside(currency.as_deref().unwrap_or_default())) } }
                None => { dd.faint { "not registered" } }
            }
        }
    }
}

/// What a person goes by when they clear an order.
pub fn fingerprint(story: &Story, order: &Order) -> String {
    let mut doubts: Vec<_> = story.doubts_of(order).iter().map(|doubt| (&doubt.reason, &doubt.detail)).collect();
    doubts.sort();
    problems::fingerprint(
        &serde_json::json!([order.payment_id, order.state, order.amount, order.currency, doubts]).to_string(),
    )
}
