//! Each state's look and meaning. A state always has its word and a shape, besides its colour.

use maud::{Markup, html};

use super::icons::{self, Icon};

pub struct State {
    pub name: &'static str,
    pub tone: &'static str,
    pub icon: Icon,
    pub meaning: &'static str,
}

const fn state(name: &'static str, (tone, icon): (&'static str, Icon), meaning: &'static str) -> State {
    State { name, tone, icon, meaning }
}

const GOOD: (&str, Icon) = ("good", icons::CHECK);
const WAITING: (&str, Icon) = ("info", icons::CLOCK);
const ODD: (&str, Icon) = ("warn", icons::ALERT);
const CONTESTED: (&str, Icon) = ("bad", icons::ALERT);
const OVER: (&str, Icon) = ("plain", icons::CROSS);
const RETURNED: (&str, Icon) = ("back", icons::BACK);

/// `payhook.order_state`.
pub static ALL: [State; 15] = [
    state("unknown", ("plain", icons::DASH), "No event that counts says how the payment went."),
    state("pending", WAITING, "The payment was begun, and no money has moved yet."),
    state("processing", WAITING, "The provider is still working on it. Money may yet move, so do not send it again."),
    state("authorized", WAITING, "The money is reserved, but has not been taken yet."),
    state("succeeded", GOOD, "The provider says that it was paid."),
    state("partially_paid", ODD, "Less was paid than was asked for."),
    state("overpaid", ODD, "More was paid than was asked for."),
    state("failed", OVER, "The payment was refused."),
    state("canceled", OVER, "The payment was canceled."),
    state("expired", OVER, "The time to pay ran out."),
    state("refund_pending", RETURNED, "A refund is under way."),
    state("partially_refunded", RETURNED, "Some money has been refunded."),
    state("refunded", RETURNED, "The money has been refunded."),
    state("disputed", CONTESTED, "The customer disputes the payment."),
    state("charged_back", CONTESTED, "The money was taken back in a chargeback."),
];

pub fn named(name: &str) -> &'static State {
    ALL.iter().find(|state| state.name == name).unwrap_or(&ALL[0])
}

pub fn label(name: &str) -> String {
    name.replace('_', " ")
}

pub fn badge(name: &str) -> Markup {
    if name.is_empty() {
        return html! { span.badge.plain { (icons::CLOCK) "no payment yet" } };
    }
    let state = named(name);
    html! { span.badge.(state.tone) { (state.icon) (label(name)) } }
}

/// Only an order that holds money and is not cleared is a surprise, so only that one stands out.
pub fn cleared(is_cleared: bool, holds_money: bool) -> Markup {
    html! {
        @if is_cleared { span.flag.good { (icons::CHECK) "Cleared" } }
        @else if holds_money { span.flag.warn { (icons::ALERT) "Not cleared" } }
        @else { span.flag.plain { (icons::DASH) "Not cleared" } }
    }
}
