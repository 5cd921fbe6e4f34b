//! What is being refused, and the likely cause.

use std::time::Duration;

use jiff::Timestamp;
use maud::{Markup, html};

use crate::{
    console::{
        failure::Failure,
        links::Link,
        params::missing,
        view::{
            icons,
            notice::Done,
            parts::{account, counted, empty, heading, number, outside, sentence, time, when},
        },
        visit::{Outcome, Visit, done, page},
    },
    store::queries::{
        actions::Refused,
        rejections::groups::{Group, Inquiry, refusals},
    },
};

/// Each group's newest rejection is examined, however long that takes.
const DIAGNOSIS_BUDGET: Duration = Duration::from_millis(40);
const SPANS: [(&str, &str, Option<Duration>); 4] = [
    ("hour", "Last hour", Some(Duration::from_secs(3600))),
    ("day", "24 hours", Some(Duration::from_secs(86_400))),
    ("week", "7 days", Some(Duration::from_secs(7 * 86_400))),
    ("all", "All kept", None),
];

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let span =
        visit.params.read("span", "hour, day, week or all", |word| SPANS.into_iter().find(|span| span.0 == word))?;
    let from = visit.params.time("from")?;
    let (chosen, _, since) = match from {
        Some(from) => ("", "", Some(Timestamp::now().duration_since(from.0).try_into().unwrap_or_default())),
        None => span.unwrap_or(SPANS[2]),
    };
    let groups = groups(visit, since).await?;
    let content = html! {
        div.top {
            (heading("Rejections", "Requests that were refused and changed nothing. Some may be genuine, behind a \
                                    wrong setting."))
            nav.tabs aria-label="Period" {
                @for (word, label, _) in SPANS {
                    a href=(Link::to("/rejections").with("span", word))
                        aria-current=[(word == chosen).then_some("true")] { (label) }
                }
            }
        }
        @if let Some(from) = from { p { "Since " (time(from)) "." } }
        @for group in &groups { (card(group, visit.user.is_operator, &visit.here)) }
        @if groups.is_empty() {
            (empty(icons::CHECK, "Nothing was refused in this period", html! {
                "If a webhook is missing, it may never have reached payhook. Check its address at the provider."
            }))
        }
    };
    page("Rejections", content)
}

pub async fn groups(visit: &Visit<'_>, since: Option<Duration>) -> Result<Vec<Group>, Failure> {
    let inquiry = Inquiry {
        since,
        provider: None,
        account: None,
        accounts: &visit.settings().accounts,
        trusted_proxies: &visit.settings().trusted_proxies,
        // A cause never repeats anything from a body, so a reader may see it too.
        bodies: true,
        budget: DIAGNOSIS_BUDGET,
    };
    Ok(refusals(visit.database(), &inquiry, drop).await?.groups)
}

/// A request for no account has only its provider.
pub fn sender(group: &Group) -> Markup {
    group.account.as_ref().map_or_else(|| outside(&group.provider), |name| account(&group.provider, name))
}

fn card(group: &Group, is_operator: bool, here: &Link) -> Markup {
    let addresses: Vec<_> = group.addresses.iter().map(ToString::to_string).collect();
    let others = group.address_count - addresses.len() as i64;
    html! {
        section.card {
            header.problem {
                div {
                    h2 { (sender(group)) " " span.badge.bad { (icons::BARRED) (group.reason) } }
                    p { "Refused because " (outside(&group.detail)) "." }
                }
                @if is_operator && group.mended > 0 {
                    @let replay = Link::to("/replay").with("provider", &group.provider)
                        .with_some("account", group.account.as_ref());
                    @let replay = replay.with("reason", &group.reason).with("detail", &group.detail);
                    @let replay = replay.with("from", group.first_at.0).with("newest", group.newest_id);
                    form method="post" action=(replay.with("then", here)) {
                        button.primary { "Recover them" }
                    }
                }
            }
            ul.rows {
                @for found in &group.causes {
                    li {
                        @let share = (found.count < group.count).then(|| format!(" ({})", number(found.count)));
                        @if found.cause.kind == "mended" {
                            p.title { "The cause is mended" (share.unwrap_or_default()) }
                            p { "They pass with today’s settings, but count only once an operator recovers them here." }
                        } @else {
                            p.title { "Likely cause, for whoever runs payhook" (share.unwrap_or_default()) }
                            p { (sentence(&found.cause.text)) }
                        }
                    }
                }
            }
            dl.facts {
                div {
                    dt { "Refused" }
                    dd {
                        (counted(group.count, "request"))
                        @if group.examined < group.count {
                            small { "the newest " (number(group.examined)) " examined" }
                        }
                    }
                }
                div { dt { "First" } dd { (when(group.first_at)) } }
                div { dt { "Last" } dd { (when(group.last_at)) } }
                div {
                    dt { "Sent by" }
                    dd {
                        @if addresses.is_empty() { span.faint { "not known" } } @else { (addresses.join(", ")) }
                        @if others > 0 { small { "and " (number(others)) " more" } }
                    }
                }
            }
        }
    }
}

/// Stores those of one group that pass today's checks, as `payhook replay --rejected` does for all.
pub async fn replay(visit: &Visit<'_>) -> Outcome {
    let (params, settings) = (&visit.params, visit.settings());
    let group = Refused {
        provider: params.required("provider")?,
        account: params.get("account"),
        reason: params.required("reason")?,
        detail: params.required("detail")?,
        first_at: params.time("from")?.ok_or_else(|| missing("from"))?,
        newest_id: params.number("newest")?.ok_or_else(|| missing("newest"))?,
    };
    let recovered = visit.operator()?.recover(&group, &settings.accounts, &settings.trusted_proxies).await?;
    done(Done::Replayed, recovered, params.get("then").and_then(Link::parse).unwrap_or(Link::to("/rejections")))
}
