//! Is everything well, and how is the business going?

use std::collections::BTreeMap;

use super::{
    deliveries::{condition, is_configured, long_backlog, waiting},
    rejections, traffic,
};
use crate::{
    console::prelude::*,
    domain::Reason,
    store::{
        Time,
        queries::{
            accounts::{self, AccountActivity},
            attention::{self, Attention, Listed},
            counts::{self, Count},
            deliveries::backlog::{self, Backlog},
            rejections::{Group, Selection},
        },
    },
};

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let (database, all) = (visit.database(), Selection::default());
    let (attention, counts, accounts, backlogs, refusals) = tokio::try_join!(
        attention::oldest(database, None, 0, 1, false),
        counts::last_two_weeks(database),
        accounts::activity(database),
        backlog::backlogs(database, 1),
        rejections::groups(visit, &all),
    )?;
    let Attention { rows: mut listed, read_at: now, skips_undelivered } = attention;
    listed.sort_by_key(|listed| reasons::rank(&listed.problem.reason));
    let (waits, troubles): (Vec<_>, Vec<_>) =
        listed.iter().partition(|listed| listed.problem.reason.parse().is_ok_and(Reason::is_a_wait));
    let hours = traffic::hours(&counts, now);
    let day = traffic::last(&hours, 24);
    let ([events, refused], start) = (traffic::sums(day), day.first().map_or(local(now), |(start, _)| start.clone()));
    let (since, from) = (start.strftime("since %a %H:%M").to_string(), start.strftime("%FT%H:%M%:z").to_string());
    let tile =
        |link: Link, label: &str, figure: String| html! { a.card.tile href=(link) { span { (label) } b { (figure) } } };
    let mut worries = worries(visit, &troubles, &accounts, &backlogs, &refusals);
    worries.extend(skips_undelivered.then(long_backlog));
    let content = html! {
        div.top {
            div.heading { h1 { "Overview" } p { "As of " (time(now)) } }
            form.search role="search" action=(Link::to("/orders")) {
                (icons::SEARCH)
                input type="search" name="q" aria-label="Find an order" placeholder="Find an order" maxlength="1024";
            }
        }
        section.card { (health(&worries, &waits, &accounts)) }
        div.tiles {
            (tile(Link::to("/attention"), "Need a person", total(&troubles)))
            (tile(Link::to("/orders").with("from", &from), &format!("Events {since}"), number(events)))
            (tile(Link::to("/rejections").with("from", &from), &format!("Refused {since}"), number(refused)))
            (tile(Link::to("/deliveries"), "Waiting for delivery", waiting(backlogs.iter().map(|backlog| backlog.changes).sum())))
        }
        (traffic::plots(&hours))
        (by_reason("What needs a person", &troubles))
        (by_reason("What is taking long", &waits))
        (account_table(visit, &accounts, &counts, now))
        @if !backlogs.is_empty() { (destination_table(visit, &backlogs)) }
    };
    page("Overview", content)
}

fn total(reasons: &[&Listed]) -> String {
    problems::count(reasons.iter().map(|listed| listed.total).sum(), reasons.iter().any(|listed| listed.has_more))
}

fn worries(
    visit: &Visit<'_>,
    troubles: &[&Listed],
    accounts: &[AccountActivity],
    backlogs: &[Backlog],
    refusals: &[Group],
) -> Vec<Markup> {
    let mut worries = Vec::new();
    if !visit.console.writer.can_commit() {
        worries.push(html! { "This server cannot store webhooks just now, so providers are told to try again." });
    }
    if !troubles.is_empty() {
        let words = if total(troubles) == "1" { " problem needs a person" } else { " problems need a person" };
        worries.push(html! { a href=(Link::to("/attention")) { (total(troubles)) (words) } "." });
    }
    let mut refused = BTreeMap::<_, i64>::new();
    for group in refusals.iter().filter(|group| group.open > 0) {
        *refused.entry((&group.provider, &group.account)).or_default() += group.open;
    }
    for ((provider, name), count) in refused {
        let sender = rejections::sender(provider, name.as_ref());
        worries.push(html! { a href=(Link::to("/rejections")) { (counted(count, "refused request")) } " for " (sender) " could be genuine." });
    }
    for Backlog { destination, last_error, changes, .. } in backlogs {
        let trouble = match is_configured(visit, destination) {
            true => last_error.is_some().then_some(" are failing"),
            false => (*changes > 0).then_some(" have stopped, because it is no longer configured"),
        };
        worries.extend(trouble.map(|trouble| html! { a href=(Link::to("/deliveries")) { "Deliveries to " (outside(destination)) (trouble) } "." }));
    }
    for failing in accounts.iter().filter(|account| account.calls_keep_failing) {
        worries.push(html! { "Status calls for " (account(&failing.provider, &failing.account)) " keep failing." });
    }
    worries
}

/// A wait may be a payout that is stuck, so with one listed, not all is known to be well.
fn health(worries: &[Markup], waits: &[&Listed], accounts: &[AccountActivity]) -> Markup {
    let (tone, icon, title, text) = match accounts.iter().filter_map(|account| account.last_webhook_at).max() {
        _ if !worries.is_empty() => {
            ("warn", icons::ALERT, "Something needs a look", html! { @for worry in worries { p { (worry) } } })
        }
        _ if !waits.is_empty() => (
            "info",
            icons::CLOCK,
            "No problem with money is listed",
            html! { p { "Payments and orders that are taking long: " (total(waits)) "." } },
        ),
        Some(last) => (
            "good",
            icons::CHECK,
            "All is well",
            html! { p { "Nothing needs a person, and the last webhook came " (age(last)) "." } },
        ),
        None => (
            "info",
            icons::CLOCK,
            "Waiting for the first webhook",
            html! {
                p { "Whoever runs payhook gives each provider the address that " code { "payhook check" } " prints." }
            },
        ),
    };
    banner(tone, icon, html! { h2 { (title) } (text) })
}

fn by_reason(title: &str, reasons: &[&Listed]) -> Markup {
    let cells = |listed: &&Listed| {
        let (reason, link) =
            (reasons::named(&listed.problem.reason), Link::to("/attention").with("reason", &listed.problem.reason));
        [
            html! { a.ref href=(link) { (reason.title) } small { (reason.meaning) } },
            html! { (total(&[listed])) },
            when(listed.problem.since),
        ]
    };
    html! { @if !reasons.is_empty() { (card(title, table(["Reason", "#Problems", "Oldest"], reasons.iter().map(cells)))) } }
}

fn account_table(visit: &Visit<'_>, accounts: &[AccountActivity], counts: &[Count], now: Time) -> Markup {
    let cells = |row: &AccountActivity| {
        let is_asked = visit.settings().callers.iter().any(|caller| caller.is_for(&row.provider, &row.account));
        let name = html! {
            b { (account(&row.provider, &row.account)) }
            @if let Some(shop) = &row.shop { small { "shop " (outside(shop)) } }
            @if visit.settings().guards.accounts.get(&row.provider, &row.account).is_none() { small { "not configured on this server" } }
        };
        let call = html! {
            @if let Some(error) = &row.call_error { p.flag.bad { (icons::ALERT) (call_error(error)) } }
            (row.called_at.map_or(faint(if is_asked { "none yet" } else { "not set up" }), when))
        };
        let [rate, codes] = traffic::approval(counts, now, &row.provider, &row.account);
        [name, rate, codes, row.last_webhook_at.map_or(faint("none yet"), when), call]
    };
    card(
        "Accounts",
        table(
            ["Account", "Approved in 7 days", "Commonest declines", "Last webhook", "Last status call"],
            accounts.iter().map(cells),
        ),
    )
}

fn destination_table(visit: &Visit<'_>, backlogs: &[Backlog]) -> Markup {
    let cells = |backlog: &Backlog| {
        let (badge, sentence) = condition(visit, backlog);
        let name = html! { a.ref href=(Link::to("/deliveries")) { (outside(&backlog.destination)) } };
        [name, html! { (waiting(backlog.changes)) }, html! { (badge) small { (sentence) } }]
    };
    card("Destinations", table(["Destination", "#Waiting", "Condition"], backlogs.iter().map(cells)))
}
