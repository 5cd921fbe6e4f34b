//! One order: whether it is cleared, what happened to it, and what can be done.

use super::{dispute::dispute, movements, summary, timeline::timeline};
use crate::{
    console::{params::Params, prelude::*, view::layout, visit::Reply},
    jobs::status_calls::{Caller, Checked, ask_now},
    store::queries::orders::{OrderName, Payment, Refund, Target, story::Story},
    text,
};

const MAX_REF_BYTES: usize = 1024;

fn target(params: &Params) -> Result<Target<'_>, Failure> {
    let reference = params.required("ref")?;
    if reference.len() > MAX_REF_BYTES {
        return Err(Failure::BadInput("An order ref has up to 1,024 bytes.".into()));
    }
    Ok(Target { reference, provider: params.get("provider"), account: params.get("account") })
}

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let target = target(&visit.params)?;
    let (name, story) = (target.reference, Story::read(visit.database(), target).await?);
    if story.is_empty() {
        let advice = "Search for a part of it under Orders. If its webhook was refused, Rejections says why.";
        let place = if target.provider.or(target.account).is_some() { " in that account" } else { "" };
        return Err(Failure::NotFound(format!("No order or payment is named “{name}”{place}. {advice}")));
    }
    // The name was a payment's id, and that payment has an order.
    if let ([], [payment], []) = (&story.orders[..], &story.payments[..], &story.expected[..])
        && let Some(order_ref) = payment.order_ref.as_ref().filter(|order_ref| *order_ref != name)
    {
        return Ok(Reply::SeeOther(Link::order(order_ref, &payment.provider, &payment.account), None));
    }
    let is_operator = visit.user.is_operator;
    let extras = story.extras(visit.database(), name, is_operator).await?;
    let is_payment = story.orders.is_empty() && story.expected.is_empty() && !story.payments.is_empty();
    let kind = if is_payment { "Payment" } else { "Order" };
    let asked = visit.settings().callers.iter().map(|caller| &caller.account);
    let asked: Vec<_> =
        asked.filter(|one| is_operator && !is_payment && story.involves(one.provider.name, &one.name)).collect();
    let content = html! {
        (layout::crumb())
        div.top {
            div.heading { h1 { span.faint { (kind) " " } (outside(name)) } }
            @for one in &asked {
                @let ask = Link::to("/ask").with("ref", name).with("provider", one.provider.name)
                    .with("account", &one.name);
                form method="post" action=(ask.onward()) {
                    button { "Ask " @if asked.len() > 1 { (one.title()) } @else { "the provider" } " now" }
                }
            }
        }
        @if story.orders.len() + story.unpaid_orders.len() > 1 {
            p.footnote {
                "Several orders use this ref. The attempts and the timeline are of them all, each with its account."
            }
        }
        @for order in story.orders.iter().chain(&story.unpaid_orders) { (summary::of_order(&story, order, is_operator)) }
        @if story.orders.is_empty() && story.unpaid_orders.is_empty() { (summary::of_no_order(&story)) }
        @if is_operator { @for payment in &story.payments { (dispute(visit, &story, payment)) } }
        @if !story.needs_attention.is_empty() {
            (card("Needs a person", html! {
                ul.rows {
                    @for problem in &story.needs_attention {
                        (problems::row(problem, None, &html! { p.title { (reasons::named(&problem.reason).title) } }, is_operator.then_some(&visit.here)))
                    }
                }
            }))
        }
        @if !story.payments.is_empty() { (attempts(&story, is_operator)) }
        @if !story.refunds.is_empty() { (refunds(&story)) }
        @if !story.movements.is_empty() {
            section.card {
                header { h2 { "In the books" } p { "Each is dated by the provider’s own time, where it gives one." } }
                (movements::rows_table(&story.movements, None))
            }
        }
        (timeline(&story, &extras, is_operator))
    };
    page(format!("{kind} {}", text::printable(name)), content)
}

/// The provider's error message can hold a customer's details.
fn attempts(story: &Story, is_operator: bool) -> Markup {
    let cells = |payment: &Payment| {
        let code = payment.decline_code.as_ref().or(payment.error_code.as_ref());
        [
            html! { b { (outside(&payment.payment_id)) } small { (account(&payment.provider, &payment.account)) } },
            money(payment.amount.as_deref(), payment.currency.as_deref()),
            html! {
                (states::badge(&payment.state))
                @if let Some(message) = payment.error_message.as_ref().filter(|_| is_operator) { small { (outside(message)) } }
                @if let Some(code) = code { small { @if payment.decline_code.is_some() { "a try was declined: " } (outside(code)) } }
            },
            payment.method.as_deref().map_or(faint("not given"), outside),
            when(payment.first_seen_at),
        ]
    };
    card("Attempts", table(["Payment", "#Amount", "State", "Method", "First seen"], story.payments.iter().map(cells)))
}

fn refunds(story: &Story) -> Markup {
    let cells = |refund: &Refund| {
        let id = if refund.refund_id.is_empty() {
            faint("no id")
        } else {
            html! { b { (outside(&refund.refund_id)) } }
        };
        [
            id,
            money(refund.amount.as_deref(), refund.currency.as_deref()),
            states::badge(&refund.state),
            outside(&refund.payment_id),
        ]
    };
    card("Refunds", table(["Refund", "#Amount", "State", "Of the payment"], story.refunds.iter().map(cells)))
}

/// Clears, withdraws or cancels, unless the order has changed since the form's page was made. `action` is the audit's word.
pub async fn act(visit: &Visit<'_>, action: &str) -> Outcome {
    let (params, note, operator) = (&visit.params, visit.params.note()?, visit.operator()?);
    let (provider, account, order_ref) =
        (params.required("provider")?, params.required("account")?, params.required("ref")?);
    let (seen, story) = (params.required("seen")?, Story::read(visit.database(), target(params)?).await?);
    let order = OrderName { provider, account, order_ref, direction: params.get("direction") };
    let as_seen =
        story.orders.iter().chain(&story.unpaid_orders).find(|order| summary::fingerprint(&story, order) == seen);
    let facts = Vec::from_iter(story.doubts.iter().filter_map(|doubt| doubt.facts.as_deref()));
    let how = match action {
        "clear" => Done::Cleared,
        "withdraw" => Done::Withdrawn,
        _ => Done::Canceled,
    };
    let is_repeat = story.ends_with(operator.name, action, note);
    let count = match (how, as_seen) {
        (_, None) if is_repeat => 1,
        (_, None) => return Err(has_changed()),
        (Done::Cleared, _) => operator.clear_as_seen(&order, note, &facts).await?.ok_or_else(has_changed)?,
        (Done::Withdrawn, _) => operator.withdraw(&order, note).await?.max(is_repeat.into()),
        (_, Some(row)) => {
            operator.cancel(&order, Some(note)).await?.min((row.canceled_at.is_none() || is_repeat).into())
        }
    };
    done(how, count, Link::order(order_ref, provider, account))
}

fn has_changed() -> Failure {
    Failure::Conflict("The order has changed since you opened it. Go back, and read it again.".into())
}

pub async fn ask(visit: &Visit<'_>) -> Outcome {
    let (operator, Target { reference, provider, account }) = (visit.operator()?, target(&visit.params)?);
    let is_meant =
        |caller: &&Caller| provider.zip(account).is_some_and(|(provider, account)| caller.is_for(provider, account));
    let caller = (visit.settings().callers.iter().find(is_meant))
        .ok_or_else(|| Failure::NotFound("That account has no status_url, so its provider cannot be asked.".into()))?;
    let outcome = match ask_now(&operator.database, &visit.console.writer, caller, reference).await? {
        Checked::Updated => Done::Updated,
        Checked::Unchanged => Done::Unchanged,
        Checked::NotFound => Done::NeverCreated,
        Checked::NoAnswer(why) | Checked::Failed(why) => {
            return Err(Failure::Provider(format!("The call ended with: {why}. That proves nothing about the order.")));
        }
    };
    done(outcome, 1, Link::order(reference, caller.account.provider.name, &caller.account.name))
}
