//! What is being refused, and the likely cause.

use std::time::Duration;

use maud::{Markup, html};

use crate::{
    console::{
        links::Link,
        view::{
            icons,
            parts::{account, counted, empty, heading, number, outside, sentence, when},
        },
        visit::{Outcome, Visit, page},
    },
    store::queries::lookups::refusals::{Group, Inquiry, refusals},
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
    let (chosen, _, since) = span.unwrap_or(SPANS[2]);
    let inquiry = Inquiry {
        since,
        provider: None,
        account: None,
        accounts: &visit.console.accounts,
        trusted_proxies: &visit.console.trusted_proxies,
        // A cause never repeats anything from a body, so a reader may see it too.
        bodies: true,
        budget: DIAGNOSIS_BUDGET,
    };
    let groups = refusals(visit.database(), &inquiry, drop).await?.groups;
    let content = html! {
        div.top {
            (heading("Rejections", "Requests that were refused and changed nothing. Some may be genuine, behind a wrong setting."))
            nav.tabs aria-label="Period" {
                @for (word, label, _) in SPANS {
                    a href=(Link::to("/rejections").with("span", word)) aria-current=[(word == chosen).then_some("true")] { (label) }
                }
            }
        }
        @for group in &groups { (card(group)) }
        @if groups.is_empty() {
            (empty(icons::CHECK, "Nothing was refused in this period", html! {
                "If a webhook is missing, it may never have reached payhook. Check its address at the provider."
            }))
        }
    };
    page("Rejections", content)
}

fn card(group: &Group) -> Markup {
    let addresses: Vec<_> = group.addresses.iter().map(ToString::to_string).collect();
    let others = group.address_count - addresses.len() as i64;
    html! {
        section.card {
            header {
                h2 {
                    @if let Some(name) = &group.account { (account(&group.provider, name)) } @else { (outside(&group.provider)) }
                    " " span.badge.bad { (icons::BARRED) (group.reason) }
                }
                p { "Refused because " (outside(&group.detail)) "." }
            }
            ul.rows {
                @for found in &group.causes {
                    li {
                        p.title { "Likely cause" @if found.count < group.count { " of " (number(found.count)) } }
                        p { (sentence(&found.cause.text)) }
                    }
                }
            }
            dl.facts {
                div {
                    dt { "Refused" }
                    dd {
                        (counted(group.count, "request"))
                        @if group.examined < group.count { small { "the newest " (number(group.examined)) " examined" } }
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
