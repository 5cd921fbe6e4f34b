//! What needs a person, by reason.

use maud::{Markup, html};

use super::deliveries::long_backlog;
use crate::{
    console::{
        links::Link,
        params::missing,
        view::{
            icons,
            notice::Done,
            parts::{account, counted, empty, heading, note_form, number, order_link, sentence},
            problems, reasons,
        },
        visit::{Outcome, Visit, page},
    },
    store::queries::{
        actions::Seen,
        lookups::Time,
        pages::attention::{self, Attention, Listed},
    },
};

const ROWS_OF_EACH_REASON: u32 = 10;
const ROWS_OF_ONE_REASON: u32 = 100;

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let (only, skip) = (visit.params.get("reason"), visit.params.number::<u32>("skip")?.unwrap_or(0).into());
    let most = if only.is_some() { ROWS_OF_ONE_REASON } else { ROWS_OF_EACH_REASON };
    let Attention { mut rows, read_at: now, skips_undelivered } =
        attention::oldest(visit.database(), only, skip, most.into()).await?;
    rows.sort_by_key(|listed| reasons::rank(&listed.problem.reason));
    let back = visit.user.is_operator.then_some(if only.is_some() { "reason" } else { "attention" });
    let content = html! {
        @if only.is_some() { a.crumb href="/attention" { "← Every reason" } }
        (heading("Attention", "A problem goes when it no longer holds, or when someone acknowledges it. That clears no order."))
        @if skips_undelivered {
            p.notice.warn {
                (icons::ALERT)
                span {
                    (long_backlog()) " Those that are late are not counted here, and take a while to "
                    a href="/attention?reason=undelivered" { "list" } "."
                }
            }
        }
        @for rows in rows.chunk_by(|a, b| a.problem.reason == b.problem.reason) { (group(rows, skip, now, back)) }
        @if rows.is_empty() && (only.is_some() || skip > 0) {
            (empty(icons::CHECK, "Nothing more is listed here", html! { a href="/attention" { "See every reason" } "." }))
        } @else if rows.is_empty() && !skips_undelivered {
            (empty(icons::CHECK, "Nothing needs a person", html! { "Wrong amounts, disputes and stuck payments will be listed here." }))
        }
    };
    page("Attention", content)
}

fn group(rows: &[Listed], skipped: i64, now: Time, back: Option<&str>) -> Markup {
    let Some(Listed { problem: first, total }) = rows.first() else { return html! {} };
    let (reason, shown) = (reasons::named(&first.reason), skipped + rows.len() as i64);
    let all = Link::to("/acknowledge-all").with("reason", &first.reason).with("before", now.0);
    let rest = Link::to("/attention").with("reason", &first.reason);
    html! {
        section.card {
            header.problem {
                div {
                    h2 { (reason.title) " " span.count { (number(*total)) } " " code.faint { (first.reason) } }
                    p { (reason.meaning) " " (sentence(reason.advice)) }
                }
                @if back.is_some() && *total > 1 {
                    details.action {
                        summary.button { "Acknowledge all " (number(*total)) }
                        (note_form(&all, "What was done about them?", "Save for all"))
                    }
                }
            }
            ul.rows {
                @for Listed { problem: row, .. } in rows {
                    @let link = order_link(row.order_ref.as_deref(), row.payment_id.as_deref(), &row.provider, &row.account);
                    (problems::row(row, &link.unwrap_or_else(|| account(&row.provider, &row.account)), back))
                }
            }
            @if shown < *total {
                footer {
                    span { (counted(total - shown, "newer problem")) " not shown" }
                    @if rows.len() < ROWS_OF_ONE_REASON as usize { a.button href=(rest) { "Show more" } }
                    @else { a.button href=(rest.with("skip", shown)) { "Next page" } }
                }
            }
        }
    }
}

pub async fn acknowledge(visit: &Visit<'_>) -> Outcome {
    let params = &visit.params;
    let row = Seen {
        provider: params.required("provider")?,
        account: params.required("account")?,
        reason: params.required("reason")?,
        order_ref: params.get("ref"),
        payment_id: params.get("payment"),
        event_id: params.number("event")?,
        detail_hash: params.required("seen")?,
    };
    let hidden = visit.operator()?.acknowledge(&row, params.note()?).await?;
    let back = match (params.get("back"), row.order_ref.or(row.payment_id)) {
        (Some("order"), Some(name)) => Link::order(name, row.provider, row.account),
        (Some("reason"), _) => Link::to("/attention").with("reason", row.reason),
        _ => Link::to("/attention"),
    };
    Done::Acknowledged.then_show(hidden, back)
}

/// `before` is when the page was made, so that what has come since stays listed.
pub async fn acknowledge_all(visit: &Visit<'_>) -> Outcome {
    let params = &visit.params;
    let before = params.time("before")?.ok_or_else(|| missing("before"))?;
    let hidden = visit.operator()?.acknowledge_all(params.required("reason")?, before, params.note()?).await?;
    Done::Acknowledged.then_show(hidden, Link::to("/attention"))
}
