//! Stores the lines of an earlier system's history, and tells no application.

use anyhow::Result;
use sqlx::{PgConnection, query};

use crate::{
    domain::{Money, Outcome},
    providers::Genuine,
    store::{Database, Stored, write},
};

pub struct Line {
    pub event: Genuine,
    /// Its order's.
    pub total: Option<Money>,
}

/// In one transaction. Says how many of the lines were new.
pub async fn store(database: &Database, lines: &[Line]) -> Result<usize> {
    let events = Vec::from_iter(lines.iter().map(|line| line.event.clone()));
    let registration = |Line { event, total }: &Line| {
        let facts = event
            .reading
            .facts
            .as_ref()
            .filter(|facts| total.is_some() || facts.outcome().is_some_and(Outcome::is_paid))?;
        let (amount, currency) =
            total.clone().map_or((None, None), |Money { amount, currency }| (Some(amount.to_string()), currency));
        Some((
            event.account.provider.name,
            event.account.name.clone(),
            event.reading.order_ref.clone()?,
            <&str>::from(facts.direction?),
            amount,
            currency,
        ))
    };
    let (providers, accounts, refs, directions, amounts, currencies): (Vec<_>, Vec<_>, Vec<_>, Vec<_>, Vec<_>, Vec<_>) =
        lines.iter().filter_map(registration).collect();
    let all_refs = Vec::from_iter(events.iter().filter_map(|event| event.reading.order_ref.as_deref()));
    let payment_ids = Vec::from_iter(events.iter().map(|event| event.reading.payment_id.as_deref()));
    let store = async |tx: &mut PgConnection| {
        // An order that is registered keeps its total, unless it has none.
        let register = query(
            "insert into payhook.expected_orders as x (provider, account, order_ref, direction, amount, currency, expected_at, renewed_at)
             select distinct on (order_ref, provider, account, direction) provider, account, order_ref, direction, amount::numeric, currency, now(), now()
             from unnest($1, $2, $3, $4, $5::text[], $6::text[]) l (provider, account, order_ref, direction, amount, currency)
             where not exists (
                 select from payhook.registration(l.provider, l.account, l.order_ref, l.direction) r
                 where l.amount is null or r.amount is not null or r.currency is not null offset 0)
             order by order_ref, provider, account, direction, amount
             on conflict on constraint expected_orders_key do update set amount = excluded.amount, currency = excluded.currency",
        );
        let register =
            register.bind(&providers).bind(&accounts).bind(&refs).bind(&directions).bind(&amounts).bind(&currencies);
        register.execute(&mut *tx).await?;
        let stored = write::store_in(tx, &events).await?;
        // An order that the feed has never told of is owed no row, and its refresh can wait behind live traffic.
        let silence = query(
            "update payhook.marks m set may_change_cleared = false, priority = 3
             where ref = any ($1 || array(select order_ref from payhook.stored_payments where payment_id = any ($2)))
                 and transaction_id = pg_current_xact_id()
                 and not exists (select from payhook.stored_payments p where p.order_ref = m.ref and p.version > 0 offset 0)",
        );
        silence.bind(&all_refs).bind(&payment_ids).execute(tx).await?;
        Ok(stored.into_iter().filter(|stored| *stored == Stored::New).count())
    };
    database.write(false, store).await
}
