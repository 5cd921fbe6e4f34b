//! A row of `needs_attention`, with the form that acknowledges it.

use maud::{Markup, html};
use sha2::{Digest, Sha256};

use super::parts::{account, action, age, call_error, number, outside, time};
use crate::{console::links::Link, store::queries::attention::Problem};

/// Lets an action check that what a person saw still holds.
pub fn fingerprint(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

/// A long list is counted only so far.
pub fn count(total: i64, has_more: bool) -> String {
    if has_more { format!("{}+", number(if total < 100 { total } else { total / 100 * 100 })) } else { number(total) }
}

/// `then` is where to go once it is acknowledged. A reader has none, and gets no form.
pub fn row(problem: &Problem, id: Option<&str>, title: &Markup, then: Option<&Link>) -> Markup {
    let link = Link::to("/acknowledge").with("reason", &problem.reason).with_some("ref", problem.order_ref.as_ref());
    let is_undelivered = problem.reason == "undelivered";
    html! {
        li.problem id=[id] {
            div {
                (title)
                p {
                    @if is_undelivered { (call_error(&problem.detail)) } @else { (outside(&problem.detail)) } " "
                    @if let Some(id) = problem.event_id { a href=(Link::event(id)) { "Open event " (id) } }
                    @if is_undelivered { a href=(Link::to("/deliveries")) { "See the deliveries" } }
                    @if problem.reason == "silent" { a href=(Link::to("/rejections")) { "See the rejections" } }
                }
                small {
                    (account(&problem.provider, &problem.account)) " · " (age(problem.since)) " · "
                    (time(problem.since))
                }
            }
            @if let Some(then) = then {
                (action("Acknowledge", &link.with("seen", &problem.seen).with("then", then), "What was done about it?", "Save"))
            }
        }
    }
}
