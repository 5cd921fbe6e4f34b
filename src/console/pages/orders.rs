//! The list of orders, with its search and filters.

use jiff::civil::Date;

use super::selection::{self, CLEARED};
use crate::{
    console::prelude::*,
    store::queries::{
        orders::{
            Order,
            list::{self, Filter, Place},
        },
        search::{Ended, Found, Match},
    },
};

const PAGE_ORDERS: usize = 50;
const MAX_MATCHES: usize = 100;

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let (params, (filter, providers)) = (&visit.params, selection::filter(visit).await?);
    let results = match selection::search(visit, &filter, MAX_MATCHES).await? {
        Some(found) => matches(visit, &found, params.get("deep").is_some()),
        None => listed(visit, &filter).await?,
    };
    let content = html! {
        (heading("Orders", "Newest change first. Treat an order as paid in full only when it is cleared."))
        (form(visit, &filter, &providers))
        (results)
    };
    page("Orders", content)
}

fn form(visit: &Visit<'_>, filter: &Filter, providers: &[String]) -> Markup {
    let params = &visit.params;
    let hint = match visit.user.is_operator {
        true => "Order ref, payment id, e-mail address or PIX id",
        false => "Order ref, payment id or refund id",
    };
    html! {
        form.card.filters role="search" action=(Link::to("/orders")) {
            div.search {
                (icons::SEARCH)
                input type="search" name="q" value=[params.get("q")] aria-label=(hint) placeholder=(hint)
                    maxlength="1024";
            }
            button.primary { "Search" }
            // It sends the form, so the file has the filters as they are chosen now.
            button formaction=(Link::to("/orders.csv")) name="deep" value=(params.get("deep").unwrap_or_default()) {
                (icons::RECEIVE) "Export CSV"
            }
            div.choices {
                label { "State" select name="state" {
                    option value="" { "Any" }
                    @for state in &states::ALL {
                        option value=(state.name) selected[filter.state == Some(state.name)] {
                            (states::label(state.name))
                        }
                    }
                } }
                label { "Cleared" select name="cleared" {
                    option value="" { "Any" }
                    @for (word, label, cleared) in CLEARED {
                        option value=(word) selected[filter.cleared == Some(cleared)] { (label) }
                    }
                } }
                (provider_choice(providers, filter.provider.as_ref()))
                @for (label, name) in [("Changed from", "from"), ("Through", "to")] {
                    // A field for a date would drop a time of day without a word.
                    @let is_day = |text: &str| text.parse::<Date>().is_ok_and(|day| day.to_string() == text);
                    @let kind = if params.get(name).is_none_or(is_day) { "date" } else { "text" };
                    label { (label) input type=(kind) name=(name) value=[params.get(name)]; }
                }
                @if selection::is_narrowed(params) { a.button.quiet href=(Link::to("/orders")) { "Reset" } }
            }
        }
    }
}

async fn listed(visit: &Visit<'_>, filter: &Filter) -> Result<Markup, Failure> {
    let params = &visit.params;
    let order_key = params.get("at_key").unwrap_or_default().to_owned();
    let below = params.time("at")?.map(|updated_at| Place { updated_at, order_key });
    let (is_first, newest) = (below.is_none(), selection::link("/orders", params));
    let list::Page { orders, next } = list::page(visit.database(), filter, below, PAGE_ORDERS).await?;
    let older = |place: &Place| newest.clone().with("at", place.updated_at.0).with("at_key", &place.order_key);
    Ok(html! {
        @if orders.is_empty() && is_first {
            @if selection::is_narrowed(params) {
                @let advice = html! { a href=(Link::to("/orders")) { "Show every order" } "." };
                (empty(icons::SEARCH, "No order passes these filters", advice))
            } @else {
                (empty(icons::LIST, "No orders yet", html! { "An order appears here with its first webhook." }))
            }
        } @else {
            section.card.orders aria-label="Orders" {
                (orders_table(orders.iter().map(|order| (order, html! {})), &visit.here))
                footer {
                    span { (counted(orders.len() as i64, "order")) }
                    @if !is_first { a.button href=(newest) { "Newest" } }
                    @if let Some(key) = &next { a.button rel="next" href=(older(key)) { "Older →" } }
                }
            }
        }
    })
}

fn matches(visit: &Visit<'_>, found: &Found, is_deep: bool) -> Markup {
    let params = &visit.params;
    let (orders, others): (Vec<_>, Vec<_>) = found.matches.iter().partition(|one| one.order.is_some());
    let is_whole = found.ended == Ended::Complete;
    let coverage = html! {
        @match (found.ended, found.progress.searched_back_to) {
            (Ended::Limit, _) => {
                "More match than can be shown, so only " (MAX_MATCHES) " were taken. Type more of the text. "
            }
            (Ended::Complete, _) if found.progress.bodies_gone == 0 && found.bodies_searched => {
                "Every event was searched. "
            }
            (Ended::Complete, _) => { "Every event’s refs and ids were searched. " }
            (_, back_to) => {
                "Whole refs and ids were searched in full, and other text "
                @if let Some(back_to) = back_to { "back to " (time(back_to)) ". " } @else { "not at all. " }
                @if !is_deep {
                    a href=(selection::link("/orders", params).with("deep", 1)) { "Search further back" } ". "
                }
            }
        }
        @if found.progress.bodies_gone > 0 {
            "The bodies of " (number(found.progress.bodies_gone)) " of the "
            (counted(found.progress.events_searched, "event"))
            " were pruned or erased, so an e-mail address or a PIX id cannot be found in those. "
        }
        @if found.matches.is_empty() { "An order with no event yet is found only by its whole ref. " }
        @if found.some_filtered {
            "The filters leave out some matches: "
            a href=(Link::to("/orders").with_some("q", params.get("q"))) { "search without them" } ". "
        }
        @if !found.bodies_searched { "Only an operator can search for an e-mail address or a PIX id." }
    };
    html! {
        @if !orders.is_empty() {
            section.card.orders aria-label="Orders" {
                (orders_table(orders.iter().filter_map(|one| Some((one.order.as_ref()?, what_matched(one)))), &visit.here))
                footer { span { (counted(orders.len() as i64, "order")) ". " (coverage) } }
            }
        } @else if others.is_empty() {
            @let title = match (is_whole, found.some_filtered) {
                (false, _) => "No order found so far",
                (true, true) => "No match passes these filters",
                (true, false) if !found.bodies_searched => "No ref or id matches",
                (true, false) if found.progress.bodies_gone > 0 => "No order found",
                (true, false) => "No order matches",
            };
            (empty(icons::SEARCH, title, coverage.clone()))
        }
        @if !others.is_empty() {
            section.card {
                header { h2 { @if orders.is_empty() { "Matches" } @else { "Other matches" } } }
                ul.rows { @for other in others { (other_match(other, &visit.here)) } }
                @if orders.is_empty() { footer { span { (coverage) } } }
            }
        }
    }
}

fn other_match(found: &Match, list: &Link) -> Markup {
    let Match { provider, account: name, .. } = found;
    html! {
        li {
            p.title {
                @if let Some((state, id)) = found.state.as_ref().zip(found.payment_id.as_ref()) {
                    "Payment " (order_link(id, provider, name, Some(list))) " " (states::badge(state))
                } @else if let Some(id) = found.event_id {
                    a.ref href=(Link::event(id).with("list", list)) { "Event " (id) }
                }
            }
            (what_matched(found))
            small { (account(provider, name)) " · " (time(found.updated_at)) }
        }
    }
}

/// Nothing if it is the order's ref, which is there to see.
fn what_matched(found: &Match) -> Markup {
    html! {
        @if let Some(text) = found.matched_text.as_ref().filter(|text| Some(*text) != found.order_ref.as_ref()) {
            small.matched {
                @if found.whole { "Matches " } @else { "Only part of " } mark { (outside(text)) }
                @if found.matched != "body" { " (" (found.matched.replace('_', " ")) ")" }
            }
        }
    }
}

/// Each order comes with what a search found in it.
fn orders_table<'a>(orders: impl Iterator<Item = (&'a Order, Markup)>, list: &Link) -> Markup {
    let cells = |((order, matched), place): ((&Order, Markup), usize)| {
        let (id, Order { provider, account: name, attempts, .. }) = (format!("row-{place}"), order);
        [
            html! {
                span id=(id) { (order_link(&order.order_ref, provider, name, Some(&list.at(&id)))) }
                small.id { (outside(order.payment_id.as_deref().unwrap_or_default())) }
                (matched)
            },
            html! { @if *attempts > 0 { (money(order.money().0, order.money().1)) } },
            states::badge(order.state()),
            states::cleared(order.cleared, order.holds_money),
            html! { (account(provider, name)) small { (order.direction) @if *attempts > 1 { ", " (attempts) " attempts" } } },
            when(order.updated_at),
        ]
    };
    table(["Order", "#Amount", "State", "Cleared", "Account", "Last change"], orders.zip(1..).map(cells))
}
