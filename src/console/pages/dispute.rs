//! Recording that a dispute was won, for a provider that sends no webhook to say so.

use jiff::Timestamp;

use crate::{
    console::prelude::*,
    domain::OrderState,
    providers::{Genuine, Source},
    store::{
        Stored, Time,
        queries::orders::{Payment, Target, story::Story},
        write::preview::Preview,
    },
};

/// Empty unless the payment is disputed, and its provider needs this.
pub fn dispute(visit: &Visit<'_>, story: &Story, payment: &Payment) -> Markup {
    if reversal(visit, payment).is_none() {
        return html! {};
    }
    let link = Link::to("/won").with("ref", payment.order_ref.as_ref().unwrap_or(&payment.payment_id));
    let link = link.with("provider", &payment.provider).with("account", &payment.account);
    let link = link.with("payment", &payment.payment_id).with("seen", seen(story, payment)).onward();
    html! {
        section.card {
            header.problem {
                div {
                    h2 { "The dispute of " (outside(&payment.payment_id)) }
                    p {
                        "This provider does not report a dispute that you win. Once you record it, the payment \
                         counts as paid again."
                    }
                }
                (action("The dispute was won", &link, "How do you know?", "Record it"))
            }
        }
    }
}

pub async fn win(visit: &Visit<'_>) -> Outcome {
    let (params, note, operator) = (&visit.params, visit.params.note()?, visit.operator()?);
    let (reference, provider, account) =
        (params.required("ref")?, params.required("provider")?, params.required("account")?);
    let story =
        Story::read(visit.database(), Target { reference, provider: Some(provider), account: Some(account) }).await?;
    let link = Link::order(reference, provider, account);
    if story.ends_with(operator.name, "import", note) {
        return done(Done::Won, 1, link);
    }
    let key = (provider, account, params.required("payment")?);
    let payment = story.payments.iter().find(|one| (&*one.provider, &*one.account, &*one.payment_id) == key);
    let event = payment
        .filter(|payment| params.get("seen") == Some(&seen(&story, payment)))
        .and_then(|payment| reversal(visit, payment));
    let event = event.ok_or_else(|| {
        Failure::Conflict("The payment has changed since you opened it. Go back, and read it again.".into())
    })?;

    let mut preview = Preview::default();
    preview.add(&operator.database, std::slice::from_ref(&event)).await?;
    if preview.payments.values().any(|[_, after]| is_contested(after.fold.payment().state)) {
        let why = "The provider dated this dispute in the future, or not at all, so no win can follow it. Void its \
                   event instead.";
        return Err(Failure::Conflict(why.into()));
    }
    let stored = operator.import(&[event], Some(note), Time(Timestamp::now())).await?;
    done(Done::Won, (stored == [Stored::New]).into(), link)
}

fn reversal(visit: &Visit<'_>, payment: &Payment) -> Option<Genuine> {
    payment.state.parse().ok().filter(|state| is_contested(*state))?;
    let account = visit.settings().guards.accounts.get(&payment.provider, &payment.account)?;
    let body = account.protocol.dispute_won(&payment.payment_id, Timestamp::now().as_second().unsigned_abs())?;
    Some(Genuine::vouch(account, body.to_string().into(), Source::Import))
}

fn is_contested(state: OrderState) -> bool {
    matches!(state, OrderState::Disputed | OrderState::ChargedBack)
}

/// A win ends every dispute so far, so it must not follow an event that the person has not seen.
fn seen(story: &Story, payment: &Payment) -> String {
    let events = story.events.iter().filter(|event| event.payment_id.as_ref() == Some(&payment.payment_id));
    let events = events.filter(|event| (&event.provider, &event.account) == (&payment.provider, &payment.account));
    problems::fingerprint(&format!("{:?}", events.map(|event| (event.id, event.voided_at)).collect::<Vec<_>>()))
}
