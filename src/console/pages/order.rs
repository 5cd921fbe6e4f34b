//! One order: whether it is cleared, what happened to it, and what can be done.

use maud::{Markup, html};

use super::{dispute::dispute, movements, timeline::timeline, verdict};
use crate::{
    console::{
        failure::Failure,
        links::Link,
        params::Params,
        view::{
            layout,
            notice::Done,
            parts::{account, money, outside, when},
            problems, reasons, states,
        },
        visit::{Outcome, Reply, Visit, done, page},
    },
    jobs::status_calls::{Checked, ask_now},
    store::queries::orders::{
        OrderName,
        story::{Story, Wanted},
    },
    text,
};

const MAX_REF_BYTES: usize = 1024;

fn target(params: &Params) -> Result<Wanted<'_>, Failure> {
    let reference = params.required("ref")?;
    if reference.len() > MAX_REF_BYTES {
        return Err(Failure::BadInput("An order ref has up to 1,024 bytes.".into()));
    }
    Ok(Wanted { reference, provider: params.get("provider"), account: params.get("account") })
}

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let target = target(&visit.params)?;
    let (name, mut story) = (target.reference, Story::read(visit.database(), target).await?);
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
        @for order in &story.orders { (verdict::of_order(&story, order, is_operator)) }
        @for order in &story.unpaid_orders { (verdict::of_unpaid_order(&story, order, is_operator)) }
        @if story.orders.is_empty() && story.unpaid_orders.is_empty() { (verdict::of_no_order(&story)) }
        @if is_operator { @for payment in &story.payments { (dispute(visit, &story, payment)) } }
        @if !story.needs_attention.is_empty() {
            section.card {
                header { h2 { "Needs a person" } }
                ul.rows {
                    @for problem in &story.needs_attention {
                        @let title = html! { (reasons::named(&problem.reason).title) };
                        (problems::row(problem, None, &title, is_operator.then_some(&visit.here)))
                    }
                }
            }
        }
        @if !story.payments.is_empty() { (attempts(&story)) }
        @if !story.refunds.is_empty() { (refunds(&story)) }
        @if !story.movements.is_empty() {
            section.card {
                header { h2 { "In the books" } p { "Each is dated by the provider’s own time, where it gives one." } }
                (movements::table(&story.movements, None))
            }
        }
        (timeline(&story, &extras, is_operator))
    };
    page(format!("{kind} {}", text::printable(name)), content)
}

fn attempts(story: &Story) -> Markup {
    html! {
        section.card {
            header { h2 { "Attempts" } }
            table {
                thead {
                    tr { th { "Payment" } th.number { "Amount" } th { "State" } th { "Method" } th { "First seen" } }
                }
                tbody {
                    @for payment in &story.payments {
                        tr {
                            td.lead {
                                b { (outside(&payment.payment_id)) } small {
                                    (account(&payment.provider, &payment.account))
                                }
                            }
                            td.number data-label="Amount" {
                                (money(payment.amount.as_deref(), payment.currency.as_deref()))
                            }
                            td data-label="State" {
                                (states::badge(&payment.state))
                                @for said in [&payment.error_message, &payment.error_code].into_iter().flatten() {
                                    small { (outside(said)) }
                                }
                            }
                            td data-label="Method" {
                                @if let Some(method) = &payment.method { (outside(method)) }
                                @else { span.faint { "not given" } }
                            }
                            td data-label="First seen" { (when(payment.first_seen_at)) }
                        }
                    }
                }
            }
        }
    }
}

fn refunds(story: &Story) -> Markup {
    html! {
        section.card {
            header { h2 { "Refunds" } }
            table {
                thead { tr { th { "Refund" } th.number { "Amount" } th { "State" } th { "Of the payment" } } }
                tbody {
                    @for refund in &story.refunds {
                        tr {
                            td.lead {
                                @if refund.refund_id.is_empty() { span.faint { "no id" } }
                                @else { b { (outside(&refund.refund_id)) } }
                            }
                            td.number data-label="Amount" {
                                (money(refund.amount.as_deref(), refund.currency.as_deref()))
                            }
                            td data-label="State" { (states::badge(&refund.state)) }
                            td.lead data-label="Of the payment" { (outside(&refund.payment_id)) }
                        }
                    }
                }
            }
        }
    }
}

pub async fn clear(visit: &Visit<'_>) -> Outcome {
    let (order, story) = as_it_was_seen(visit).await?;
    let facts: Vec<_> = story.doubts.iter().filter_map(|doubt| doubt.facts.as_deref()).collect();
    let overruled = visit.operator()?.clear_as_seen(&order, visit.params.note()?, &facts).await?;
    done(Done::Cleared, overruled.ok_or_else(has_changed)?, link(&order))
}

pub async fn withdraw(visit: &Visit<'_>) -> Outcome {
    let (order, _) = as_it_was_seen(visit).await?;
    done(Done::Withdrawn, visit.operator()?.withdraw(&order, visit.params.note()?).await?, link(&order))
}

pub async fn cancel(visit: &Visit<'_>) -> Outcome {
    let (order, _) = as_it_was_seen(visit).await?;
    done(Done::Canceled, visit.operator()?.cancel(&order, Some(visit.params.note()?)).await?, link(&order))
}

/// The order that a form names, unless it has changed since its page was made.
async fn as_it_was_seen<'a>(visit: &'a Visit<'_>) -> Result<(OrderName<'a>, Story), Failure> {
    let params = &visit.params;
    let (provider, account, order_ref) =
        (params.required("provider")?, params.required("account")?, params.required("ref")?);
    let (seen, story) = (params.required("seen")?, Story::read(visit.database(), target(params)?).await?);
    let is_unchanged =
        story.orders.iter().chain(&story.unpaid_orders).any(|order| verdict::fingerprint(&story, order) == seen);
    let order = OrderName { provider, account, order_ref, direction: params.get("direction") };
    is_unchanged.then_some((order, story)).ok_or_else(has_changed)
}

fn has_changed() -> Failure {
    Failure::Conflict("The order has changed since you opened it. Go back, and read it again.".into())
}

fn link(order: &OrderName<'_>) -> Link {
    Link::order(order.order_ref, order.provider, order.account)
}

pub async fn ask(visit: &Visit<'_>) -> Outcome {
    let (operator, Wanted { reference, provider, account }) = (visit.operator()?, target(&visit.params)?);
    let wanted = provider.zip(account);
    let mut callers = visit.settings().callers.iter();
    let caller = (callers.find(|caller| Some((caller.account.provider.name, &*caller.account.name)) == wanted))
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
