//! Is everything well?

use maud::{Markup, html};

use super::deliveries::{long_backlog, waiting};
use crate::{
    console::{
        links::Link,
        view::{
            icons,
            parts::{account, age, counted, number, outside, time, when},
            plot::{Bar, plot},
            reasons,
        },
        visit::{Outcome, Visit, page},
    },
    store::queries::{
        lookups::Time,
        pages::{
            accounts::{self, AccountActivity},
            attention::{self, Attention, Listed},
            backlog::{self, Backlog},
            traffic::{self, Hour},
        },
    },
};

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let database = visit.database();
    let (Attention { rows: mut problems, read_at: now, skips_undelivered }, traffic, accounts, backlogs) = tokio::try_join!(
        attention::oldest(database, None, 0, 1),
        traffic::last_week(database),
        accounts::activity(database),
        backlog::backlogs(database, 1),
    )?;
    problems.sort_by_key(|listed| reasons::rank(&listed.problem.reason));
    let day = &traffic.hours[traffic.hours.len().saturating_sub(24)..];
    let open: i64 = problems.iter().map(|listed| listed.total).sum();
    let changes: i64 = backlogs.iter().map(|backlog| backlog.changes).sum();
    let tile =
        |href: &str, label: &str, figure: String| html! { a.card.tile href=(href) { span { (label) } b { (figure) } } };
    let mut worries = worries(visit, open, day, &accounts, &backlogs);
    worries.extend(skips_undelivered.then(long_backlog));
    let content = html! {
        div.top {
            div.heading { h1 { "Overview" } p { "As of " (time(now)) } }
            form.search role="search" action="/orders" {
                (icons::SEARCH)
                input type="search" name="q" aria-label="Find an order" placeholder="Find an order" maxlength="1024";
            }
        }
        (health(&worries, &accounts))
        div.tiles {
            (tile("/attention", "Need a person", number(open)))
            (tile("/orders", "Events in 24 hours", number(day.iter().map(|hour| hour.events).sum())))
            (tile("/rejections", "Refused in 24 hours", number(day.iter().map(|hour| hour.refusals).sum())))
            (tile("/deliveries", "Waiting for delivery", waiting(changes)))
        }
        div.pair {
            (plot("Last 24 hours", &day.chunks(1).filter_map(hour_bar).collect::<Vec<_>>()))
            (plot("Last 7 days", &traffic.hours.chunks(24).filter_map(day_bar).collect::<Vec<_>>()))
        }
        p.footnote {
            @if !traffic.is_counted { b { "Events are still being counted, so some bars are too short. " } }
            "Hours and days are in UTC. An event that came twice counts once. Refusals count while they are kept, "
            "and a flood is kept only in part."
        }
        @if !problems.is_empty() { (by_reason(&problems)) }
        (account_table(visit, &accounts))
        @if !backlogs.is_empty() { (destination_table(&backlogs)) }
    };
    page("Overview", content)
}

fn worries(
    visit: &Visit<'_>,
    open: i64,
    day: &[Hour],
    accounts: &[AccountActivity],
    backlogs: &[Backlog],
) -> Vec<Markup> {
    let mut worries = Vec::new();
    if !visit.console.writer.can_commit() {
        worries.push(html! { "This server cannot store webhooks just now, so providers are told to try again." });
    }
    if open > 0 {
        let verb = if open == 1 { "needs" } else { "need" };
        worries.push(html! { a href="/attention" { (counted(open, "problem")) " " (verb) " a person" } "." });
    }
    for backlog in backlogs.iter().filter(|backlog| backlog.last_error().is_some()) {
        worries.push(
            html! { a href="/deliveries" { "Deliveries to " (outside(&backlog.destination)) " are failing" } "." },
        );
    }
    for failing in accounts.iter().filter(|account| account.calls_keep_failing) {
        worries.push(html! { "Status calls for " (account(&failing.provider, &failing.account)) " keep failing." });
    }
    let refusals = day.iter().rev().take(2).map(|hour| hour.refusals).sum();
    if refusals > 0 {
        let verb = if refusals == 1 { "was" } else { "were" };
        worries.push(html! { a href="/rejections" { (counted(refusals, "request")) " " (verb) " refused" } " in this hour and the last." });
    }
    worries
}

fn health(worries: &[Markup], accounts: &[AccountActivity]) -> Markup {
    let last_webhook = accounts.iter().filter_map(|account| account.last_webhook_at).max();
    html! {
        @if !worries.is_empty() {
            section.card.banner {
                span.mark.warn { (icons::ALERT) }
                div { h2 { "Something needs a look" } p { @for worry in worries { (worry) " " } } }
            }
        } @else if let Some(last) = last_webhook {
            section.card.banner {
                span.mark.good { (icons::CHECK) }
                div { h2 { "All is well" } p { "Nothing needs a person, and the last webhook came " (age(last)) "." } }
            }
        } @else {
            section.card.banner {
                span.mark.info { (icons::CLOCK) }
                div {
                    h2 { "Waiting for the first webhook" }
                    p { "Give each provider the address that " code { "payhook check" } " prints, or try " code { "payhook send" } "." }
                }
            }
        }
    }
}

fn bar(hours: &[Hour], tick: String, period: String) -> Bar {
    let sum = |value: fn(&Hour) -> i64| hours.iter().map(value).sum();
    Bar { tick, period, events: sum(|hour| hour.events), refusals: sum(|hour| hour.refusals) }
}

fn hour_bar(hours: &[Hour]) -> Option<Bar> {
    let Time(start) = hours.first()?.start;
    let tick = (start.as_second() % (6 * 3600) == 0).then(|| start.strftime("%H:%M").to_string());
    Some(bar(hours, tick.unwrap_or_default(), start.strftime("%-d %b, %H:00 to %H:59").to_string()))
}

fn day_bar(hours: &[Hour]) -> Option<Bar> {
    let Time(start) = hours.first()?.start;
    Some(bar(hours, start.strftime("%a").to_string(), start.strftime("%a %-d %b").to_string()))
}

fn by_reason(problems: &[Listed]) -> Markup {
    html! {
        section.card {
            header { h2 { "What needs a person" } }
            table {
                thead { tr { th { "Reason" } th.number { "Problems" } th { "Oldest" } } }
                tbody {
                    @for Listed { problem, total } in problems {
                        @let reason = reasons::named(&problem.reason);
                        tr {
                            td.lead {
                                a.ref href=(Link::to("/attention").with("reason", &problem.reason)) { (reason.title) }
                                small { (reason.meaning) }
                            }
                            td.number data-label="Problems" { (number(*total)) }
                            td data-label="Oldest" { (when(problem.since)) }
                        }
                    }
                }
            }
        }
    }
}

fn account_table(visit: &Visit<'_>, accounts: &[AccountActivity]) -> Markup {
    let is_asked = |row: &AccountActivity| {
        let mut asked = visit.console.callers.iter().map(|caller| &caller.account);
        asked.any(|account| account.provider.name == row.provider && account.name == row.account)
    };
    html! {
        section.card {
            header { h2 { "Accounts" } }
            table {
                thead { tr { th { "Account" } th { "Last webhook" } th { "Last status call" } } }
                tbody {
                    @for row in accounts {
                        tr {
                            td.lead {
                                b { (account(&row.provider, &row.account)) }
                                @if let Some(shop) = &row.shop { small { "shop " (outside(shop)) } }
                            }
                            td data-label="Last webhook" {
                                @if let Some(at) = row.last_webhook_at { (when(at)) } @else { span.faint { "none yet" } }
                            }
                            td data-label="Last status call" {
                                @if let Some(at) = row.called_at {
                                    @if let Some(error) = &row.call_error { p.flag.bad { (icons::ALERT) (outside(error)) } }
                                    (when(at))
                                } @else {
                                    span.faint { @if is_asked(row) { "none yet" } @else { "not set up" } }
                                }
                            }
                        }
                    }
                }
            }
        }
    }
}

fn destination_table(backlogs: &[Backlog]) -> Markup {
    html! {
        section.card {
            header { h2 { "Destinations" } }
            table {
                thead { tr { th { "Destination" } th.number { "Waiting" } th { "Condition" } } }
                tbody {
                    @for backlog in backlogs {
                        tr {
                            td.lead { a.ref href="/deliveries" { (outside(&backlog.destination)) } }
                            td.number data-label="Waiting" { (waiting(backlog.changes)) }
                            td data-label="Condition" {
                                @if let Some(error) = backlog.last_error() { span.flag.bad { (icons::ALERT) (outside(error)) } }
                                @else if backlog.changes > 0 { span.flag.info { (icons::CLOCK) "Not tried yet" } }
                                @else { span.flag.good { (icons::CHECK) "Up to date" } }
                            }
                        }
                    }
                }
            }
        }
    }
}
