//! What the merchant's application has not taken yet.

use maud::{Markup, html};

use crate::{
    console::{
        links::Link,
        params::missing,
        view::{
            icons,
            notice::Done,
            parts::{account, counted, due, empty, heading, number, order_link, outside, when},
        },
        visit::{Outcome, Visit, page},
    },
    store::queries::pages::backlog::{self, Backlog, Delivery, MAX_COUNTED},
};

const ROWS_OF_EACH: i64 = 50;

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let backlogs = backlog::backlogs(visit.database(), ROWS_OF_EACH).await?;
    let content = html! {
        (heading("Deliveries", "Changes that your application has not taken yet. Each is tried again until it is taken."))
        @for backlog in &backlogs { (card(backlog, visit.user.is_operator)) }
        @if backlogs.is_empty() {
            (empty(icons::SEND, "No destination is set up", html! {
                "With a " code { "[forward.NAME]" } " section in its configuration, payhook posts each change to your application."
            }))
        }
    };
    page("Deliveries", content)
}

pub fn waiting(changes: i64) -> String {
    if changes > MAX_COUNTED { format!("{}+", number(MAX_COUNTED)) } else { number(changes) }
}

pub fn long_backlog() -> Markup {
    html! { a href="/deliveries" { "Over " (number(MAX_COUNTED)) " changes are waiting for delivery" } "." }
}

fn card(backlog: &Backlog, is_operator: bool) -> Markup {
    let action = |path| Link::to(path).with("destination", &backlog.destination);
    html! {
        section.card {
            header.problem {
                div {
                    h2 {
                        (outside(&backlog.destination)) " "
                        @if backlog.last_error().is_some() { span.badge.bad { (icons::ALERT) "failing" } }
                        @else if backlog.changes > 0 { span.badge.info { (icons::CLOCK) "waiting" } }
                        @else { span.badge.good { (icons::CHECK) "up to date" } }
                    }
                    p {
                        @match backlog.changes {
                            0 => "It has taken every change.",
                            1 => "1 change is waiting.",
                            changes => { (waiting(changes)) " changes are waiting." }
                        }
                        @if backlog.changes > ROWS_OF_EACH { " Here are " (ROWS_OF_EACH) ", with those that have failed first." }
                    }
                }
                @if is_operator && backlog.last_error().is_some() {
                    form method="post" action=(action("/retry")) { button.primary { "Retry now" } }
                }
                @if is_operator {
                    details.action {
                        summary.button { "Resend…" }
                        form.inline method="post" action=(action("/resend")) {
                            label { "Send again every change made since (UTC)" input type="datetime-local" name="since" required; }
                            button.primary { "Resend" }
                        }
                    }
                }
            }
            @if !backlog.first.is_empty() {
                table {
                    thead { tr { th { "Order" } th { "Changed" } th { "Last error" } th { "Next try" } } }
                    tbody { @for delivery in &backlog.first { (row(delivery)) } }
                }
            }
        }
    }
}

fn row(delivery: &Delivery) -> Markup {
    let Delivery { provider, account: name, .. } = delivery;
    html! {
        tr {
            td.lead {
                (order_link(delivery.order_ref.as_deref(), Some(&delivery.payment_id), provider, name).unwrap_or_default())
                small { (account(provider, name)) " · change " (delivery.version) }
            }
            td data-label="Changed" { (when(delivery.changed_at)) }
            td data-label="Last error" {
                @if let Some(error) = &delivery.last_error {
                    (outside(error)) small { (counted(delivery.attempts.into(), "failure")) }
                } @else { span.faint { "not tried yet" } }
            }
            td data-label="Next try" {
                @if let Some(at) = delivery.next_attempt_at { (due(at)) } @else { span.faint { "waits its turn" } }
            }
        }
    }
}

pub async fn retry(visit: &Visit<'_>) -> Outcome {
    let due = visit.operator()?.retry(visit.params.required("destination")?).await?;
    Done::Retried.then_show(due, Link::to("/deliveries"))
}

pub async fn resend(visit: &Visit<'_>) -> Outcome {
    let since = visit.params.time("since")?.ok_or_else(|| missing("since"))?;
    let changes = visit.operator()?.resend(visit.params.required("destination")?, since).await?;
    Done::Resent.then_show(changes, Link::to("/deliveries"))
}
