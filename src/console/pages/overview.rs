//! Is everything well?

use std::collections::HashSet;

use maud::{Markup, html};

use super::{
    deliveries::{condition, is_configured, long_backlog, waiting},
    rejections,
    traffic::{self, Day},
};
use crate::{
    console::{
        links::Link,
        scene,
        view::{
            icons,
            parts::{account, age, call_error, counted, local, number, outside, time, when},
            problems::count,
            reasons,
        },
        visit::{Outcome, Visit, page},
    },
    store::queries::{
        accounts::{self, AccountActivity},
        attention::{self, Attention, Listed},
        deliveries::backlog::{self, Backlog},
        rejections::groups::Group,
        traffic::last_week,
    },
};

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let (database, zone) = (visit.database(), scene::zone());
    let read = async {
        Ok(tokio::try_join!(
            attention::oldest(database, None, 0, 1, false),
            last_week(database, &zone),
            accounts::activity(database),
            backlog::backlogs(database, 1),
        )?)
    };
    let ((attention, week, accounts, backlogs), refusals) = tokio::try_join!(read, rejections::groups(visit, None))?;
    let Attention { rows: mut problems, read_at: now, skips_undelivered } = attention;
    problems.sort_by_key(|listed| reasons::rank(&listed.problem.reason));
    let open: i64 = problems.iter().map(|listed| listed.total).sum();
    let has_more = skips_undelivered || problems.iter().any(|listed| listed.has_more);
    let changes: i64 = backlogs.iter().map(|backlog| backlog.changes).sum();
    let day = Day::new(&week, now);
    let (since, from) =
        (local(day.start).strftime("since %a %H:%M").to_string(), local(day.start).strftime("%FT%H:%M%:z").to_string());
    let tile =
        |link: Link, label: &str, figure: String| html! { a.card.tile href=(link) { span { (label) } b { (figure) } } };
    let mut worries = worries(visit, (open, has_more), &accounts, &backlogs);
    worries.extend(refusal_worries(&refusals, &accounts, day.refused_lately));
    worries.extend(skips_undelivered.then(long_backlog));
    let content = html! {
        div.top {
            div.heading { h1 { "Overview" } p { "As of " (time(now)) } }
            form.search role="search" action=(Link::to("/orders")) {
                (icons::SEARCH)
                input type="search" name="q" aria-label="Find an order" placeholder="Find an order" maxlength="1024";
            }
        }
        (health(&worries, &accounts))
        div.tiles {
            (tile(Link::to("/attention"), "Need a person", count(open, has_more)))
            (tile(Link::to("/orders").with("from", &from), &format!("Events {since}"), number(day.events)))
            (tile(Link::to("/rejections").with("from", &from), &format!("Refused {since}"), number(day.refusals)))
            (tile(Link::to("/deliveries"), "Waiting for delivery", waiting(changes)))
        }
        (traffic::plots(&week))
        @if !problems.is_empty() { (by_reason(&problems)) }
        (account_table(visit, &accounts))
        @if !backlogs.is_empty() { (destination_table(visit, &backlogs)) }
    };
    page("Overview", content)
}

fn worries(
    visit: &Visit<'_>,
    (open, has_more): (i64, bool),
    accounts: &[AccountActivity],
    backlogs: &[Backlog],
) -> Vec<Markup> {
    let mut worries = Vec::new();
    if !visit.console.writer.can_commit() {
        worries.push(html! { "This server cannot store webhooks just now, so providers are told to try again." });
    }
    if open > 0 {
        let words = if open == 1 && !has_more { " problem needs a person" } else { " problems need a person" };
        worries.push(html! { a href=(Link::to("/attention")) { (count(open, has_more)) (words) } "." });
    }
    for Backlog { destination, last_error, changes, .. } in backlogs {
        let trouble = match is_configured(visit, destination) {
            true => last_error.is_some().then_some(" are failing"),
            false => (*changes > 0).then_some(" have stopped, because it is no longer configured"),
        };
        worries.extend(trouble.map(|trouble| {
            html! {
                a href=(Link::to("/deliveries")) { "Deliveries to " (outside(destination)) (trouble) } "."
            }
        }));
    }
    for failing in accounts.iter().filter(|account| account.calls_keep_failing) {
        worries.push(html! { "Status calls for " (account(&failing.provider, &failing.account)) " keep failing." });
    }
    worries
}

/// A refusal stays a worry until a later webhook was accepted and, if it was genuine, until it is recovered.
fn refusal_worries(groups: &[Group], accounts: &[AccountActivity], lately: i64) -> Vec<Markup> {
    let is_the_last_word = |group: &Group| {
        let is_its = |one: &&AccountActivity| {
            one.provider == group.provider && group.account.as_ref().is_none_or(|name| *name == one.account)
        };
        let heard_at = accounts.iter().filter(is_its).map(|one| one.last_webhook_at).max();
        heard_at.is_some_and(|at| at < Some(group.last_at))
            && group.causes.iter().any(|found| !matches!(found.cause.kind, "stranger" | "too_large"))
    };
    let (all_kept, mut told, mut worries) = (Link::to("/rejections").with("span", "all"), HashSet::new(), Vec::new());
    for group in groups {
        let (sender, is_mended) = (rejections::sender(group), group.mended > 0);
        if (is_mended || is_the_last_word(group)) && told.insert((&group.provider, &group.account, is_mended)) {
            worries.push(match is_mended {
                true => html! {
                    a href=(all_kept) {
                        "Genuine webhooks for " (sender) " were refused"
                    } ", and are not recovered yet."
                },
                false => html! {
                    a href=(all_kept) { "A request for " (sender) " was refused" } " " (age(group.last_at))
                    ", and no webhook has been accepted since."
                },
            });
        }
    }
    if lately > 0 {
        let verb = if lately == 1 { "was" } else { "were" };
        let link = Link::to("/rejections").with("span", "day");
        worries.push(html! {
            a href=(link) { (counted(lately, "request")) " " (verb) " refused" } " in this hour and the last."
        });
    }
    worries
}

fn health(worries: &[Markup], accounts: &[AccountActivity]) -> Markup {
    let last_webhook = accounts.iter().filter_map(|account| account.last_webhook_at).max();
    html! {
        @if !worries.is_empty() {
            section.card.banner {
                span.mark.warn { (icons::ALERT) }
                div { h2 { "Something needs a look" } @for worry in worries { p { (worry) } } }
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
                    p {
                        "Whoever runs payhook gives each provider the address that " code { "payhook check" } " prints."
                    }
                }
            }
        }
    }
}

fn by_reason(problems: &[Listed]) -> Markup {
    html! {
        section.card {
            header { h2 { "What needs a person" } }
            table {
                thead { tr { th { "Reason" } th.number { "Problems" } th { "Oldest" } } }
                tbody {
                    @for Listed { problem, total, has_more, .. } in problems {
                        @let reason = reasons::named(&problem.reason);
                        tr {
                            td.lead {
                                a.ref href=(Link::to("/attention").with("reason", &problem.reason)) { (reason.title) }
                                small { (reason.meaning) }
                            }
                            td.number data-label="Problems" { (count(*total, *has_more)) }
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
        let mut asked = visit.settings().callers.iter().map(|caller| &caller.account);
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
                                @if visit.settings().accounts.get(&row.provider, &row.account).is_none() {
                                    small { "not configured on this server" }
                                }
                            }
                            td data-label="Last webhook" {
                                @if let Some(at) = row.last_webhook_at { (when(at)) }
                                @else { span.faint { "none yet" } }
                            }
                            td data-label="Last status call" {
                                @if let Some(at) = row.called_at {
                                    @if let Some(error) = &row.call_error {
                                        p.flag.bad { (icons::ALERT) (call_error(error)) }
                                    }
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

fn destination_table(visit: &Visit<'_>, backlogs: &[Backlog]) -> Markup {
    html! {
        section.card {
            header { h2 { "Destinations" } }
            table {
                thead { tr { th { "Destination" } th.number { "Waiting" } th { "Condition" } } }
                tbody {
                    @for backlog in backlogs {
                        tr {
                            td.lead { a.ref href=(Link::to("/deliveries")) { (outside(&backlog.destination)) } }
                            td.number data-label="Waiting" { (waiting(backlog.changes)) }
                            @let (badge, sentence) = condition(visit, backlog);
                            td data-label="Condition" { (badge) small { (sentence) } }
                        }
                    }
                }
            }
        }
    }
}
