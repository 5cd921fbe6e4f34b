//! Voiding an event, or putting it back, with the resulting state shown first.

use super::event;
use crate::{
    console::prelude::*,
    store::{
        queries::{
            events::Event,
            orders::{Order, Payment},
        },
        write::void::{Correction, Effects, Selection},
    },
};

pub async fn preview(visit: &Visit<'_>, undo: bool) -> Outcome {
    visit.operator()?;
    let event = event::named(visit, false).await?;
    let (changed, effects) = correct(visit, &event, undo, None).await?;
    if changed == 0 {
        return done(if undo { Done::PutBack } else { Done::Voided }, 0, home(&event));
    }
    let changes = changes(&effects);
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
            (changes)
            footer { (note_form(&event::correction_link(event.id, undo).with("seen", problems::fingerprint(&changes.0)), "Why?", button)) }
        }
    };
    page(title, content)
}

pub async fn apply(visit: &Visit<'_>, undo: bool) -> Outcome {
    let (note, event) = (visit.params.note()?, event::named(visit, false).await?);
    let (would_change, effects) = correct(visit, &event, undo, None).await?;
    if would_change > 0 && problems::fingerprint(&changes(&effects).0) != visit.params.required("seen")? {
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
) -> Result<(u64, Vec<Effects>), Failure> {
    let (operator, mut effects) = (visit.operator()?, Vec::new());
    let correction = Correction {
        selection: Selection { ids: Some(vec![event.id]), ..Selection::default() },
        undo,
        note: note.unwrap_or_default().into(),
        dry_run: note.is_none(),
    };
    let keep = |effect| {
        effects.push(effect);
        Ok(())
    };
    Ok((correction.apply(&operator, keep).await?, effects))
}

/// The action goes ahead only if this still reads the same.
fn changes(effects: &[Effects]) -> Markup {
    let movements = Vec::from_iter(effects.iter().flat_map(|effects| &effects.movements));
    html! {
        @if effects.iter().all(|effects| effects.payments.is_empty() && effects.orders.is_empty()) {
            p.padded { "This event belongs to no payment and no order, so no state will change." }
        } @else {
            @let payments = effects.iter().flat_map(|one| &one.payments).map(|pair| row("Payment", pair, |payment| &payment.payment_id, payment));
            @let orders = effects.iter().flat_map(|one| &one.orders).map(|pair| row("Order", pair, |order| &order.order_ref, order));
            (table(["What", "Now", "Afterwards"], payments.chain(orders)))
        }
        div.padded {
            @if movements.is_empty() { "The books will not change." }
            @for movement in movements {
                p {
                    "The books will get " (money(Some(&movement.amount), movement.currency.as_deref())) " under "
                    (movement.kind) "s, on " (local(movement.occurred_at).strftime("%-d %b %Y").to_string())
                    @if movement.is_correction { ", as a correction" } "."
                }
            }
        }
    }
}

fn payment(payment: &Payment) -> Markup {
    let currency = payment.currency.as_deref();
    html! {
        (states::badge(&payment.state))
        @if payment.amount.is_some() { " " (money(payment.amount.as_deref(), currency)) }
        @if let Some(refunded) = payment.refunded_amount.as_deref().filter(|amount| !is_zero(amount)) {
            small { "refunded " (money(Some(refunded), currency)) }
        }
        small { @if let Some(name) = &payment.order_ref { "of the order " (outside(name)) } @else { "of no order" } }
    }
}

fn order(order: &Order) -> Markup {
    html! {
        (states::badge(order.state())) " " (states::cleared(order.cleared, order.holds_money))
        small { "kept " (money(order.kept_amount.as_deref(), order.kept_currency.as_deref())) }
    }
}

fn row<T>(kind: &str, pair: &[Option<T>; 2], name: fn(&T) -> &str, cell: fn(&T) -> Markup) -> [Markup; 3] {
    let [now, afterwards] = pair.each_ref().map(|side| side.as_ref().map_or(faint("no attempt, so not cleared"), cell));
    [html! { (kind) " " b { (outside(pair.iter().flatten().next().map_or("", name))) } }, now, afterwards]
}

fn home(event: &Event) -> Link {
    let name = event.order_ref.as_ref().or(event.payment_id.as_ref());
    name.map_or_else(|| Link::event(event.id), |name| Link::order(name, &event.provider, &event.account))
}
