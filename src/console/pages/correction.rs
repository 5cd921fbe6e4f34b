//! Voiding an event, or putting it back, with the resulting state shown first.

use maud::{Markup, html};

use super::event;
use crate::{
    console::{
        failure::Failure,
        links::Link,
        view::{
            notice::Done,
            parts::{heading, is_zero, money, note_form, outside},
            problems::fingerprint,
            states,
        },
        visit::{Outcome, Visit, done, page},
    },
    store::{
        queries::{
            events::Event,
            orders::{
                Order,
                story::{Story, Wanted},
            },
        },
        write::{
            Held,
            void::{Correction, Effect, Figures, OrderAfter, Selection},
        },
    },
};

pub async fn preview(visit: &Visit<'_>, undo: bool) -> Outcome {
    visit.operator()?;
    let event = event::named(visit, false).await?;
    let (changed, effects) = correct(visit, &event, undo, None).await?;
    if changed == 0 {
        return done(if undo { Done::PutBack } else { Done::Voided }, 0, home(&event));
    }
    let mut rows = Vec::new();
    for effect in &effects {
        rows.push(payment_row(effect));
        for order in &effect.orders {
            rows.push(order_row(present_order(visit, effect, order).await?.as_ref(), order));
        }
    }
    let (title, lead, button) = match undo {
        true => (format!("Put event {} back?", event.id), "It will count towards the state again.", "Put it back"),
        false => (
            format!("Void event {}?", event.id),
            "It will be kept, but no longer count. You can undo this.",
            "Void this event",
        ),
    };
    let content = html! {
        a.crumb href=(home(&event)) { "← Back, and change nothing" }
        (heading(&title, lead))
        (event::facts(visit, &event).await?)
        section.card {
            header {
                h2 { "What will change" } p {
                    "Nothing has changed yet. Your application will be told of any new state."
                }
            }
            @if rows.is_empty() {
                p.padded { "This event belongs to no payment, so no payment’s state will change." }
            } @else {
                table {
                    thead { tr { th { "What" } th { "Now" } th { "Afterwards" } } }
                    tbody { @for row in rows { (row) } }
                }
            }
            footer { (note_form(&event::correction_link(event.id, undo).with("seen", seen(&effects)), "Why?", button)) }
        }
    };
    page(title, content)
}

pub async fn apply(visit: &Visit<'_>, undo: bool) -> Outcome {
    let (note, event) = (visit.params.note()?, event::named(visit, false).await?);
    let (would_change, effects) = correct(visit, &event, undo, None).await?;
    if would_change > 0 && seen(&effects) != visit.params.required("seen")? {
        let why = "The order has changed, so the result would not be the one that you saw. Go back, and read it again.";
        return Err(Failure::Conflict(why.into()));
    }
    let (changed, _) = correct(visit, &event, undo, Some(note)).await?;
    // A payment whose events are all void has no ref left, so an undo may find its order only now.
    let event = if undo { event::named(visit, false).await? } else { event };
    done(if undo { Done::PutBack } else { Done::Voided }, changed.min(1) as i64, home(&event))
}

/// With no note, it is a dry run.
async fn correct(
    visit: &Visit<'_>,
    event: &Event,
    undo: bool,
    note: Option<&str>,
) -> Result<(u64, Vec<Effect>), Failure> {
    let (operator, mut effects) = (visit.operator()?, Vec::new());
    let correction = Correction {
        selection: Selection { ids: Some(vec![event.id]), ..Selection::default() },
        undo,
        note: note.unwrap_or_default().into(),
        by: Some(operator.name.into()),
        dry_run: note.is_none(),
    };
    let keep = |effect| {
        effects.push(effect);
        Ok(())
    };
    match correction.apply(&operator.database, keep).await {
        Err(error) if error.is::<Held>() => Err(Failure::Conflict(
            "Another program has this payment locked, so nothing was changed. Try again in a moment.".into(),
        )),
        changed => Ok((changed?, effects)),
    }
}

async fn present_order(visit: &Visit<'_>, effect: &Effect, order: &OrderAfter) -> Result<Option<Order>, Failure> {
    let wanted =
        Wanted { reference: &order.order_ref, provider: Some(&effect.provider), account: Some(&effect.account) };
    // A pay-in and a payout may share a ref.
    Ok(Story::read(visit.database(), wanted)
        .await?
        .orders
        .into_iter()
        .find(|now| Some(&now.direction) == order.direction.as_ref()))
}

fn payment_row(effect: &Effect) -> Markup {
    let has_moved =
        effect.before.as_ref().and_then(|before| before.order_ref.as_ref()) != effect.after.order_ref.as_ref();
    let cell = |payment: &Figures| {
        let currency = payment.currency.as_deref();
        html! {
            (states::badge(&payment.state))
            @if payment.amount.is_some() { " " (money(payment.amount.as_deref(), currency)) }
            @if let Some(refunded) = payment.refunded_amount.as_deref().filter(|amount| !is_zero(amount)) {
                small { "refunded " (money(Some(refunded), currency)) }
            }
            @if has_moved {
                small {
                    @if let Some(name) = &payment.order_ref { "of the order " (outside(name)) } @else { "of no order" }
                }
            }
        }
    };
    row(
        "Payment",
        &effect.payment_id,
        &effect.before.as_ref().map_or(states::badge("unknown"), cell),
        &cell(&effect.after),
    )
}

fn order_row(now: Option<&Order>, after: &OrderAfter) -> Markup {
    let cell = |state: &str, (cleared, holds_money), kept: Option<&str>, currency: &Option<String>| {
        html! {
            (states::badge(state)) " " (states::cleared(cleared, holds_money))
            small { "kept " (money(kept, currency.as_deref().filter(|_| kept.is_some()))) }
        }
    };
    let none = || html! { span.faint { "no attempt, so not cleared" } };
    let now = now.map_or_else(none, |now| {
        cell(now.state(), (now.cleared, now.holds_money), now.kept_amount.as_deref(), &now.kept_currency)
    });
    let then = after.state.as_ref().map_or_else(none, |state| {
        cell(state, (after.cleared, after.holds_money), after.kept_amount.as_deref(), &after.currency)
    });
    row("Order", &after.order_ref, &now, &then)
}

fn row(kind: &str, name: &str, now: &Markup, afterwards: &Markup) -> Markup {
    html! {
        tr {
            td.lead { (kind) " " b { (outside(name)) } }
            td data-label="Now" { (now) }
            td data-label="Afterwards" { (afterwards) }
        }
    }
}

fn seen(effects: &[Effect]) -> String {
    fingerprint(&format!("{effects:?}"))
}

fn home(event: &Event) -> Link {
    let name = event.order_ref.as_ref().or(event.payment_id.as_ref());
    name.map_or_else(|| Link::event(event.id), |name| Link::order(name, &event.provider, &event.account))
}
