//! The orders of a selection as CSV, sent while they are read.

use jiff::{Timestamp, tz::TimeZone};

use super::selection;
use crate::{
    console::{download, prelude::*},
    store::{
        Time,
        queries::{
            orders::{Decimal, Order, list},
            search::Ended,
        },
    },
    text::spreadsheet_cell as cell,
};

const HEAD: &str = "order_ref,state,cleared,amount,currency,refunded_amount,direction,provider,account,shop,\
                    payment_id,attempts,updated_at_utc,order_key,expected_amount,expected_currency,paid_amount,\
                    kept_amount,missing_amount,owed_amount,canceled_at_utc,doubts,updated_at,canceled_at,time_zone,\
                    kept_currency,paid_at_utc,paid_at\r\n";
const MAX_MATCHES: usize = 1000;

pub async fn download(visit: &Visit<'_>) -> Outcome {
    let ((filter, _), zone) = (selection::filter(visit).await?, context::zone());
    if let Some(found) = selection::search(visit, &filter, MAX_MATCHES).await? {
        // A whole ref or id has been looked for everywhere. What only holds it has not, and is left out.
        let matches = found.matches.iter().filter(|one| one.exact || found.ended != Ended::ExactMatch);
        let is_partial = matches!(found.ended, Ended::Limit | Ended::OutOfTime);
        let lines = download::lines(matches.filter_map(|one| Some(cells(one.order.as_ref()?, &zone))))?;
        return download::file(visit, &name(is_partial), [HEAD.into(), lines]).await;
    }
    let read = |database, orders| async move { list::send_all(&database, &filter, &orders).await };
    download::stream(visit, &name(false), HEAD, read, move |order| cells(order, &zone)).await
}

fn name(is_partial: bool) -> String {
    let now = Timestamp::now()
        .to_zoned_datetime(context::zone())
        .strftime("%Y%m%d-%H%M%S%z")
        .to_string()
        .replace("+0000", "Z");
    format!("orders-{now}{}", if is_partial { "-partial" } else { "" })
}

fn cells(order: &Order, zone: &TimeZone) -> Vec<String> {
    let optional = |text: &Option<String>| text.as_deref().map(cell).unwrap_or_default();
    let figure = |amount: &Option<Decimal>| amount.as_deref().unwrap_or_default().to_owned();
    let local = |time: Time| download::time(time, zone);
    vec![
        cell(&order.order_ref),
        order.state().into(),
        order.cleared.to_string(),
        order.money().0.unwrap_or_default().into(),
        order.money().1.map(cell).unwrap_or_default(),
        figure(&order.refunded_amount),
        order.direction.clone(),
        cell(&order.provider),
        cell(&order.account),
        optional(&order.shop),
        optional(&order.payment_id),
        order.attempts.to_string(),
        order.updated_at.to_string(),
        cell(&order.order_key),
        figure(&order.expected_amount),
        optional(&order.expected_currency),
        figure(&order.paid_amount),
        figure(&order.kept_amount),
        figure(&order.missing_amount),
        figure(&order.owed_amount),
        order.canceled_at.map(|at| at.to_string()).unwrap_or_default(),
        order.doubts.join(" "),
        local(order.updated_at),
        order.canceled_at.map(local).unwrap_or_default(),
        zone.iana_name().unwrap_or("UTC").into(),
        optional(&order.kept_currency),
        order.paid_at.map(|at| at.to_string()).unwrap_or_default(),
        order.paid_at.map(local).unwrap_or_default(),
    ]
}
