//! What is being refused, the likely cause, and recovering or dismissing it.

use std::time::Duration;

use crate::{
    console::{params::missing, prelude::*},
    store::queries::{
        pruning::cutoff,
        rejections::{Group, NotKept, Selection, diagnose},
    },
};

const SPANS: [(&str, &str, Option<u64>); 4] = [
    ("hour", "Last hour", Some(3600)),
    ("day", "24 hours", Some(86_400)),
    ("week", "7 days", Some(7 * 86_400)),
    ("all", "All kept", None),
];

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let span =
        visit.params.read("span", "hour, day, week or all", |word| SPANS.into_iter().find(|span| span.0 == word))?;
    let from = visit.params.time("from")?;
    let (chosen, _, age_s) = if from.is_some() { Default::default() } else { span.unwrap_or(SPANS[3]) };
    let selection = Selection { since: from.or(age_s.map(Duration::from_secs).map(cutoff)), ..Selection::default() };
    let (mut groups, not_kept) = (groups(visit, &selection).await?, selection.not_kept(visit.database()).await?);
    groups.sort_by_key(|group| group.open == 0);
    // A cause never repeats anything from a body, so a reader may see it too.
    diagnose(visit.database(), &mut groups, &visit.settings().guards).await?;
    let content = html! {
        div.top {
            (heading("Rejections", "Requests that were refused and changed nothing. One that could be genuine needs a person until it is recovered, stored by a retry, or dismissed."))
            nav.tabs aria-label="Period" {
                @for (word, label, _) in SPANS {
                    a href=(Link::to("/rejections").with("span", word)) aria-current=[(word == chosen).then_some("true")] { (label) }
                }
            }
        }
        @if let Some(from) = from { p { "Since " (time(from)) "." } }
        @for NotKept { provider, account, count, since } in &not_kept {
            (warning(html! {
                (counted(*count, "more request")) " for " (sender(provider, Some(account))) " could be genuine, but found no room and cannot be recovered. "
                "They came from " (time(*since)) " on. Have the provider send them again."
            }))
        }
        @for group in &groups { (group_card(visit, group)) }
        @if groups.is_empty() {
            (empty(icons::CHECK, "No refused request is kept for this period", html! {
                "If a webhook is missing, it may never have reached payhook. Check its address at the provider."
            }))
        }
    };
    page("Rejections", content)
}

pub async fn groups(visit: &Visit<'_>, selection: &Selection<'_>) -> anyhow::Result<Vec<Group>> {
    let accounts = &visit.settings().guards.accounts;
    selection.groups(visit.database(), |provider, name| accounts.get(provider, name).is_none()).await
}

/// A request for no account has only its provider.
pub fn sender(provider: &str, name: Option<&String>) -> Markup {
    name.filter(|name| !name.is_empty()).map_or_else(|| outside(provider), |name| account(provider, name))
}

fn group_card(visit: &Visit<'_>, group: &Group) -> Markup {
    let addresses = Vec::from_iter(group.addresses.iter().map(ToString::to_string));
    let others = group.address_count - addresses.len() as i64;
    let link = |path| {
        let link = Link::to(path).with("provider", &group.provider).with_some("account", group.account.as_ref());
        let link = link.with("reason", &group.reason).with("detail", &group.detail);
        link.with("from", group.first_at.0).with("newest", group.newest_id).with("then", &visit.here)
    };
    let may_pass = group.open > 0 || group.causes.iter().any(|cause| cause.kind == "mended");
    html! {
        section.card {
            header.problem {
                div {
                    h2 { (sender(&group.provider, group.account.as_ref())) " " span.badge.(if group.open > 0 { "bad" } else { "plain" }) { (icons::BARRED) (group.reason) } }
                    p {
                        "Refused because " (outside(&group.detail)) ". "
                        @if group.open > 0 { b { (number(group.open)) " could be genuine." } } @else { "None of them needs a person." }
                    }
                }
                @if visit.user.is_operator {
                    @if may_pass { form method="post" action=(link("/replay")) { button.primary { "Recover them" } } }
                    @if group.open > 0 { (action("Dismiss", &link("/dismiss"), "Why do they need nobody?", "Dismiss them")) }
                }
            }
            ul.rows {
                @for cause in &group.causes {
                    @let (title, text) = match cause.kind {
                        "mended" => ("The cause is mended", "They pass with today’s settings, so an operator can recover them here."),
                        _ => ("Likely cause, for whoever runs payhook", &*cause.text),
                    };
                    li { p.title { (title) } p { (sentence(text)) } }
                }
            }
            dl.facts {
                (fact("Refused", html! { (counted(group.count, "request")) }))
                (fact("First", when(group.first_at)))
                (fact("Last", when(group.last_at)))
                (fact("Sent by", html! {
                    @if addresses.is_empty() { (faint("not known")) } @else { (addresses.join(", ")) }
                    @if others > 0 { small { "and " (number(others)) " more" } }
                }))
            }
        }
    }
}

/// Stores those of one group that pass today's checks, as `payhook replay --rejected` does for all.
pub async fn replay(visit: &Visit<'_>) -> Outcome {
    let recovered = as_seen(visit)?.recover(&visit.operator()?.database, &visit.settings().guards, false).await?;
    done(Done::Replayed, recovered.new + recovered.duplicates, then(visit))
}

pub async fn dismiss(visit: &Visit<'_>) -> Outcome {
    done(Done::Dismissed, as_seen(visit)?.dismiss(&visit.operator()?, visit.params.note()?).await?, then(visit))
}

/// The group that a form names, without what has come since.
fn as_seen<'a>(Visit { params, .. }: &'a Visit<'_>) -> Result<Selection<'a>, Failure> {
    Ok(Selection {
        provider: Some(params.required("provider")?),
        account: Some(params.get("account").unwrap_or_default()),
        reason: Some(params.required("reason")?),
        detail: Some(params.required("detail")?),
        since: params.time("from")?,
        newest_id: Some(params.number("newest")?.ok_or_else(|| missing("newest"))?),
    })
}

fn then(visit: &Visit<'_>) -> Link {
    visit.params.get("then").and_then(Link::parse).unwrap_or(Link::to("/rejections"))
}
