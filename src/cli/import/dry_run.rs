//! What `import --dry-run` prints.

use anyhow::Result;

use crate::{
    domain::{Fold, Gist, Reading},
    providers::{Account, Json},
    store::write::preview::Preview,
};

/// For a declared provider: what the body is read to say, and how the declaration fared with it.
pub fn print_reading(line: usize, account: &Account, body: &[u8]) -> Result<()> {
    if let Some(remarks) = Json::with(body, |json| account.protocol.explain(json.object()?)) {
        say!("line {line}: {}", in_words(&account.read(body)));
        for remark in remarks {
            say!("  {remark}");
        }
    }
    Ok(())
}

fn in_words(reading: &Reading) -> String {
    let Some(facts) = &reading.facts else { return "not understood".into() };
    let Gist { about, occurred_at, .. } = Gist::new(Some(facts.clone()));
    let (mut parts, direction) = (Vec::from_iter(about), facts.direction.map_or("payment", Into::into));
    parts.extend(facts.money.as_ref().map(ToString::to_string));
    parts.extend(reading.payment_id.as_ref().map(|id| format!("{direction} {id}")));
    parts.extend(reading.order_ref.as_ref().map(|order_ref| format!("order {order_ref}")));
    parts.extend(reading.status.as_ref().map(|status| format!("status {status}")));
    parts.extend(occurred_at.map(|time| format!("at {time}")));
    parts.extend(reading.unreadable.as_ref().map(|problem| format!("listed as unreadable: {problem}")));
    parts.join(", ")
}

pub fn print_preview(preview: &Preview) -> Result<()> {
    let figures = |fold: &Fold| {
        let payment = fold.payment();
        let mut parts = vec![<&str>::from(payment.state).to_owned()];
        parts.extend(payment.money.map(ToString::to_string));
        parts.extend(
            payment
                .refunded_amount
                .iter()
                .filter(|amount| !amount.is_zero())
                .map(|amount| format!("{amount} refunded")),
        );
        parts.extend(fold.problems(&payment).into_keys().map(|reason| format!("listed as {reason}")));
        parts.join(", ")
    };
    for ((.., payment_id), [before, after]) in &preview.payments {
        let order = after.fold.order_ref().map(|order_ref| format!(" of order {order_ref}")).unwrap_or_default();
        match (if before.revision == 0 { "new".into() } else { figures(&before.fold) }, figures(&after.fold)) {
            (before, after) if before == after => say!("payment {payment_id}{order}: stays {after}"),
            (before, after) => say!("payment {payment_id}{order}: {before} -> {after}"),
        }
    }
    Ok(())
}
