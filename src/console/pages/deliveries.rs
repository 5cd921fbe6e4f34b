//! What the merchant's application has not taken yet.

use crate::{
    console::{params::missing, prelude::*},
    store::queries::deliveries::backlog::{self, Backlog, Delivery, MAX_COUNTED},
};

const ROWS_OF_EACH: i64 = 50;

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let backlogs = backlog::backlogs(visit.database(), ROWS_OF_EACH).await?;
    let content = html! {
        (heading("Deliveries", "Changes that your application has not taken yet. Each is tried again until \
                                it is taken."))
        @for backlog in &backlogs { (destination_card(visit, backlog)) }
        @if backlogs.is_empty() {
            (empty(icons::SEND, "No destination is set up", html! {
                "Whoever runs payhook can have it tell your application of each change."
            }))
        }
    };
    page("Deliveries", content)
}

pub fn waiting(changes: i64) -> String {
    if changes > MAX_COUNTED { format!("{}+", number(MAX_COUNTED)) } else { number(changes) }
}

pub fn long_backlog() -> Markup {
    html! { a href=(Link::to("/deliveries")) { "Over " (number(MAX_COUNTED)) " changes are waiting for delivery" } "." }
}

pub fn is_configured(visit: &Visit<'_>, destination: &str) -> bool {
    visit.settings().destinations.iter().any(|name| name == destination)
}

/// A badge, and a sentence.
pub fn condition(visit: &Visit<'_>, backlog: &Backlog) -> (Markup, Markup) {
    let (tone, icon, word, sentence) = match &backlog.last_error {
        _ if !is_configured(visit, &backlog.destination) => (
            "warn",
            icons::ALERT,
            "not configured",
            html! { "This server no longer has it in its settings, and sends it nothing. Tell whoever runs payhook." },
        ),
        Some(error) => {
            let when = backlog.failed_at.map(|at| format!(", {}", age(at)));
            (
                "bad",
                icons::ALERT,
                "failing",
                html! { "The latest failure" (when.unwrap_or_default()) ": " (call_error(error)) "." },
            )
        }
        None if backlog.changes > 0 => {
            ("info", icons::CLOCK, "waiting", html! { "None of the waiting changes has failed." })
        }
        None if backlog.is_used => ("good", icons::CHECK, "up to date", html! { "It has taken every change." }),
        None => {
            let sentence = html! { "No change has been made since it was set up, so nothing shows yet that it works." };
            ("plain", icons::DASH, "not used yet", sentence)
        }
    };
    let pause = backlog.paused_until.map(|until| html! { " It has asked for no calls until " (time(until)) "." });
    (html! { span.badge.(tone) { (icon) (word) } }, html! { (sentence) (pause.unwrap_or_default()) })
}

fn destination_card(visit: &Visit<'_>, backlog: &Backlog) -> Markup {
    let action = |path| Link::to(path).with("destination", &backlog.destination);
    let (badge, sentence) = condition(visit, backlog);
    let is_operator = visit.user.is_operator && is_configured(visit, &backlog.destination);
    html! {
        section.card {
            header.problem {
                div {
                    h2 { (outside(&backlog.destination)) " " (badge) }
                    p {
                        (sentence)
                        @if backlog.changes == 1 { " 1 change is waiting." }
                        @if backlog.changes > 1 { " " (waiting(backlog.changes)) " changes are waiting." }
                        @if backlog.changes > ROWS_OF_EACH { " Here are " (ROWS_OF_EACH) " of them." }
                    }
                }
                @if is_operator && backlog.last_error.is_some() {
                    form method="post" action=(action("/retry")) { button.primary { "Retry now" } }
                }
                @if is_operator {
                    details.action {
                        summary.button { "Resend…" }
                        form.inline method="post" action=(action("/resend")) {
                            label {
                                "Send again every change made since (" (context::zone_name()) ")"
                                input type="datetime-local" name="since" required;
                            }
                            button.primary { "Resend" }
                        }
                    }
                }
            }
            @if !backlog.first.is_empty() {
                (table(["Order", "Changed", "Last error", "Next try"], backlog.first.iter().map(|one| row(one, &visit.here))))
            }
        }
    }
}

fn row(delivery: &Delivery, list: &Link) -> [Markup; 4] {
    let Delivery { provider, account: name, .. } = delivery;
    let failures = counted(delivery.attempts.into(), "failure");
    [
        html! {
            (order_link(delivery.order_ref.as_ref().unwrap_or(&delivery.payment_id), provider, name, Some(list)))
            small { (account(provider, name)) " · change " (delivery.version) }
        },
        when(delivery.changed_at),
        delivery
            .last_error
            .as_ref()
            .map_or(faint("not tried yet"), |error| html! { (call_error(error)) small { (failures) } }),
        delivery.next_attempt_at.map_or(faint("waits its turn"), |at| html! { (due(at)) }),
    ]
}

pub async fn retry(visit: &Visit<'_>) -> Outcome {
    visit.operator()?.retry(destination(visit)?).await?;
    done(Done::Retried, 1, Link::to("/deliveries"))
}

pub async fn resend(visit: &Visit<'_>) -> Outcome {
    let since = visit.params.time("since")?.ok_or_else(|| missing("since"))?;
    let changes = visit.operator()?.resend(destination(visit)?, since).await?;
    done(Done::Resent, changes, Link::to("/deliveries"))
}

fn destination<'a>(visit: &'a Visit<'_>) -> Result<&'a str, Failure> {
    let name = visit.params.required("destination")?;
    let why = || format!("This server has no destination named “{name}” in its settings, so it would send nothing.");
    is_configured(visit, name).then_some(name).ok_or_else(|| Failure::Conflict(why()))
}
