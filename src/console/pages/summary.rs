//! The top of an order's page: cleared or not, why, and its balance.

use crate::{
    console::prelude::*,
    store::queries::orders::{Decimal, Order, story::Story},
};

const NONE_COUNTS: &str = "Events name this order, but none of them counts towards a payment of it.";
const WHY_CANCEL: &str = "Why? It cannot be undone, and stops nothing at the provider";

pub fn of_order(story: &Story, order: &Order, is_operator: bool) -> Markup {
    let (doubts, state) = (story.doubts_of(order), states::named(order.state()));
    let is_held = !order.cleared && order.holds_money;
    let (tone, icon) = match (is_held, order.cleared, order.attempts) {
        (true, ..) => ("warn", icons::ALERT),
        (_, true, _) => ("good", icons::CHECK),
        (.., 0) => ("plain", icons::CLOCK),
        _ => (state.tone, state.icon),
    };
    let is_open = matches!(order.state(), "pending" | "processing" | "authorized");
    let meaning = match (order.attempts, order.canceled_at) {
        (0, Some(_)) => "This order is canceled, and no provider has reported a payment for it.",
        (0, None) if story.payments.is_empty() && !story.events.is_empty() => NONE_COUNTS,
        (0, None) => "Your application has registered this order, and no provider has reported a payment for it yet.",
        (_, Some(_)) if is_open => {
            "This order is canceled, and is not paid. That stops nothing at the provider, so money may yet move. If it does, the order is listed."
        }
        _ => state.meaning,
    };
    let link = |path| link(story, order, path);
    let text = html! {
        h2 { @if order.cleared { "Cleared" } @else { "Not cleared" } @if order.attempts > 0 { " " (states::badge(order.state())) } }
        p {
            (meaning)
            @if order.cleared { " It can be treated as paid in full." }
            @else if is_held { " Do not treat it as paid in full, for this reason:" }
        }
        @if !doubts.is_empty() {
            ul.doubts {
                @for doubt in &doubts {
                    @let overruled = if doubt.overruled { ", overruled by a person" } else { "" };
                    li { b { (reasons::named(&doubt.reason).title) (overruled) ". " } (outside(&doubt.detail)) }
                }
            }
        }
        @if order.has_clearance && !doubts.iter().any(|doubt| doubt.overruled) {
            p { "A person cleared it when its facts were others. If those come back, so does the clearance." }
        }
        @if is_operator {
            @if is_held { (note_form(&link("/clear"), "To treat it as paid in full all the same, say why", "Clear this order")) }
            div.tools {
                @if order.has_clearance { (folded("Withdraw the clearance", &link("/withdraw"), "Why does it no longer hold?", "Withdraw")) }
                @if order.canceled_at.is_none() { (folded("Cancel the order", &link("/cancel"), WHY_CANCEL, "Cancel for good")) }
            }
        } @else if is_held {
            p { "An operator can clear it." }
        }
    };
    html! {
        section.card.summary {
            (banner(tone, icon, text))
            dl.facts {
                (balance(order))
                @if let Some(at) = order.canceled_at { (fact("Canceled", when(at))) }
                (fact("Account", html! {
                    (account(&order.provider, &order.account))
                    small { @if order.is_direction_named { (order.direction) " " } @if let Some(shop) = &order.shop { "of the shop " (outside(shop)) } }
                }))
                (fact("Last change", when(order.updated_at)))
            }
        }
    }
}

/// For a name that only a payment with no ref, or an event that changed no state has.
pub fn of_no_order(story: &Story) -> Markup {
    let why = if story.payments.is_empty() {
        NONE_COUNTS
    } else {
        "This is a payment’s id. Only an order can be cleared, and no order has this ref."
    };
    html! { section.card.summary { (banner("plain", icons::CLOCK, html! { h2 { "Not cleared" } p { (why) } })) } }
}

/// An order that was registered with no direction may yet be a payout. It is canceled with none, which holds for either.
fn link(story: &Story, order: &Order, path: &'static str) -> Link {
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
    let awaits_money = !order.cleared && order.attempts > 0 && (order.holds_money || order.paid_at.is_none());
    html! {
        @match (&order.expected_amount, order.expected_currency.as_deref()) {
            (Some(_), currency) => { (figure("Total", &order.expected_amount, currency)) }
            (None, Some(currency)) => { (fact("Total", html! { span.faint { "any amount in " (outside(currency)) } })) }
            (None, None) => { (fact("Total", faint("not given"))) }
        }
        @if order.attempts > 0 { (figure("Paid", &order.paid_amount, currency)) (figure("Kept", &order.kept_amount, currency)) }
        @if awaits_money && is_some(&order.missing_amount) {
            (figure("Missing", &order.missing_amount, order.expected_currency.as_deref().or(currency)))
        }
        @if is_some(&order.owed_amount) && !(order.cleared && order.canceled_at.is_some()) {
            (figure("Owed back", &order.owed_amount, currency))
        }
    }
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
