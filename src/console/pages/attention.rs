//! What needs a person, by reason.

use strum::VariantArray;

use super::deliveries::long_backlog;
use crate::{
    console::prelude::*,
    domain::Reason,
    store::{
        Time,
        queries::{
            actions::Seen,
            attention::{self, Attention, Listed, Problem},
        },
    },
};

const ROWS_OF_EACH_REASON: u32 = 10;
const ROWS_OF_ONE_REASON: u32 = 100;

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let only = visit.params.get("reason").map(|reason| reason.trim().to_ascii_lowercase());
    let skip = visit.params.number::<u32>("skip")?.unwrap_or(0).into();
    let most = if only.is_some() { ROWS_OF_ONE_REASON } else { ROWS_OF_EACH_REASON };
    let Attention { mut rows, read_at, skips_undelivered } =
        attention::oldest(visit.database(), only.as_deref(), skip, most.into(), visit.params.get("count").is_some())
            .await?;
    if let Some(unknown) = only.as_ref().filter(|reason| reason.parse::<Reason>().is_err()) {
        let known: Vec<&str> = Reason::VARIANTS.iter().map(Into::into).collect();
        return Err(Failure::BadInput(format!("“{unknown}” is not a reason. The reasons are {}.", known.join(", "))));
    }
    rows.sort_by_key(|listed| reasons::rank(&listed.problem.reason));
    let content = html! {
        @if only.is_some() { a.crumb href=(Link::to("/attention")) { "← Every reason" } }
        (heading("Attention", "A problem goes when it no longer holds, or when someone acknowledges it. That \
                               clears no order."))
        @if skips_undelivered {
            (warning(html! {
                (long_backlog()) " Those that are late are not counted here, and take a while to "
                a href=(Link::to("/attention").with("reason", "undelivered")) { "list" } "."
            }))
        }
        @for rows in rows.chunk_by(|a, b| a.problem.reason == b.problem.reason) { (group(visit, rows, skip, read_at)) }
        @if rows.is_empty() && (only.is_some() || skip > 0) {
            @let first_page = Link::to("/attention").with_some("reason", only.as_ref().filter(|_| skip > 0));
            (empty(icons::CHECK, "Nothing more is listed here", html! {
                a href=(first_page) { "Go to the start of the list" } "."
            }))
        } @else if rows.is_empty() && !skips_undelivered {
            (empty(icons::CHECK, "Nothing needs a person", html! {
                "Wrong amounts, disputes and stuck payments will be listed here."
            }))
        }
    };
    page("Attention", content)
}

fn group(visit: &Visit<'_>, rows: &[Listed], skipped: i64, read_at: Time) -> Markup {
    let Some(Listed { problem: first, total, all_seen, has_more, .. }) = rows.first() else { return html! {} };
    let (reason, shown, is_operator) = (reasons::named(&first.reason), rows.len() as i64, visit.user.is_operator);
    let several = |title: String, seen: &str, read_at: Option<Time>| {
        let link = Link::to("/acknowledge-all").with("reason", &first.reason).with("seen", seen);
        let link = link.with_some("read_at", read_at.map(|at| at.0)).with("then", visit.here.at(&first.reason));
        action(&title, &link, "What was done about them?", "Save for all")
    };
    let each_seen = rows.iter().map(|row| &*row.problem.seen).collect::<Vec<_>>().join(".");
    let id = |place: usize| if place == 0 { first.reason.clone() } else { format!("{}-{place}", first.reason) };
    let rest = Link::to("/attention").with("reason", &first.reason);
    html! {
        section.card id=(id(0)) {
            header.problem {
                div {
                    h2 { (reason.title) " " span.count { (problems::count(*total, *has_more)) } " " code.faint { (first.reason) } }
                    p { (reason.meaning) " " (reason.advice) }
                }
                @if is_operator && shown > 1 {
                    (several(format!("Acknowledge {} {shown}", if shown < *total { "these" } else { "all" }),
                        &each_seen, None))
                }
                @if is_operator && shown < *total && !has_more {
                    (several(format!("Acknowledge all {}", number(*total)), all_seen, Some(read_at)))
                }
            }
            ul.rows {
                @for (listed, place) in rows.iter().zip(1..) {
                    // The row itself will be gone, so the page comes back at the one before.
                    @let then = is_operator.then(|| visit.here.at(&id(place - 1)));
                    (problems::row(&listed.problem, Some(&id(place)), &title(listed, &visit.here.at(&id(place))), then.as_ref()))
                }
            }
            @if skipped + shown < *total || *has_more {
                footer {
                    @if *has_more {
                        span { "More are not shown. " a href=(rest.clone().with("count", "all")) { "Count them all" } }
                    } @else {
                        span { (counted(total - skipped - shown, "newer problem")) " not shown" }
                    }
                    @if rows.len() < ROWS_OF_ONE_REASON as usize { a.button href=(rest) { "Show more" } }
                    @else { a.button href=(rest.with("skip", skipped + shown)) { "Next page" } }
                }
            }
        }
    }
}

fn title(Listed { problem, acknowledged_by, acknowledged_at, note, .. }: &Listed, here: &Link) -> Markup {
    let (Problem { provider, account: name, .. }, order) =
        (problem, problem.order_ref.as_ref().or(problem.payment_id.as_ref()));
    html! {
        p.title { (order.map_or_else(|| account(provider, name), |order| order_link(order, provider, name, Some(here)))) }
        @if let Some((by, at)) = acknowledged_by.as_ref().zip(*acknowledged_at) {
            blockquote { "It has come back. " (outside(by)) " acknowledged it on " (time(at)) ": " (outside(note.as_deref().unwrap_or_default())) }
        }
    }
}

pub async fn acknowledge(visit: &Visit<'_>) -> Outcome {
    let (params, note) = (&visit.params, visit.params.note()?);
    let rows = Seen {
        reason: params.required("reason")?,
        order_ref: params.get("ref"),
        hashes: params.required("seen")?.split('.').collect(),
        read_at: params.time("read_at")?,
    };
    let hidden = visit.operator()?.acknowledge(&rows, note).await?;
    let how = if hidden < rows.hashes.len() as i64 { Done::PartlyAcknowledged } else { Done::Acknowledged };
    done(how, hidden, params.get("then").and_then(Link::parse).unwrap_or(Link::to("/attention")))
}
