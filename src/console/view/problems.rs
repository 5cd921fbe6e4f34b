//! A row of `needs_attention`, with the form that acknowledges it.

use maud::{Markup, html};
use sha2::{Digest, Sha256};

use super::parts::{account, age, note_form, outside, time};
use crate::{console::links::Link, store::queries::pages::attention::Problem};

/// Lets an action check that what a person saw still holds.
pub fn fingerprint(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

/// `back` names the page to return to. A reader has none, and gets no form.
pub fn row(problem: &Problem, title: &Markup, back: Option<&str>) -> Markup {
    let action = Link::to("/acknowledge")
        .with("provider", &problem.provider)
        .with("account", &problem.account)
        .with("reason", &problem.reason)
        .with_some("ref", problem.order_ref.as_ref())
        .with_some("payment", problem.payment_id.as_ref())
        .with_some("event", problem.event_id)
        .with("seen", fingerprint(&problem.detail));
    html! {
        li.problem {
            div {
                p.title { (title) }
                p { (outside(&problem.detail)) }
                small {
                    (account(&problem.provider, &problem.account)) " · " (age(problem.since)) " · " (time(problem.since))
                    @if let Some(id) = problem.event_id { " · " a href=(Link::event(id)) { "event " (id) } }
                }
            }
            @if let Some(back) = back {
                details.action {
                    summary.button { "Acknowledge" }
                    (note_form(&action.with("back", back), "What was done about it?", "Save"))
                }
            }
        }
    }
}
