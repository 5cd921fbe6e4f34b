//! The orders of a selection as CSV, sent while they are read.

use anyhow::Result;
use axum::{
    body::Body,
    http::{
        Version,
        header::{CONTENT_DISPOSITION, CONTENT_TYPE},
    },
    response::IntoResponse,
};
use futures_util::{StreamExt, stream};
use jiff::{Timestamp, tz::TimeZone};
use tokio::{
    sync::{OwnedSemaphorePermit, mpsc},
    task::JoinHandle,
};

use super::selection;
use crate::{
    console::{
        failure::Failure,
        scene,
        visit::{Outcome, Reply, Visit},
    },
    store::{
        Time,
        queries::{
            orders::{Decimal, Order, list},
            search::Ended,
        },
    },
    telemetry::metrics,
    text::spreadsheet_cell as cell,
};

/// Without the byte-order mark, Excel would read the file in the system's own encoding.
const HEAD: &str = "\u{feff}order_ref,state,cleared,amount,currency,refunded_amount,direction,provider,account,shop,\
                    payment_id,attempts,updated_at_utc,order_key,expected_amount,expected_currency,paid_amount,\
                    kept_amount,missing_amount,owed_amount,canceled_at_utc,doubts,updated_at,canceled_at,time_zone,\
                    kept_currency,paid_at_utc,paid_at\r\n";
const CHUNK_ORDERS: usize = 500;
const MAX_MATCHES: usize = 1000;

pub async fn download(visit: &Visit<'_>) -> Outcome {
    let ((filter, _), zone) = (selection::filter(visit).await?, scene::zone());
    if let Some((found, orders)) =
        selection::search(visit, &filter, MAX_MATCHES, visit.params.get("deep").is_some()).await?
    {
        let is_partial = found.ended != Ended::Complete;
        return Ok(file([HEAD.into(), lines(&orders, &zone)?].concat().into(), is_partial));
    }
    if visit.version < Version::HTTP_11 {
        return Err(Failure::OldProtocol);
    }
    let turn = turn(visit)?;
    let (database, (sender, orders)) = (visit.console.export_database.clone(), mpsc::channel(CHUNK_ORDERS));
    let reading = tokio::spawn(async move {
        let _turn = turn;
        list::send_all(&database, &filter, &sender).await
    });
    // Until the first chunk is here, a failure can still be a page. Later it breaks the download, for all to see.
    let mut export = Export { orders, reading, zone };
    let Some(first) = export.next_chunk().await? else { return Ok(file(HEAD.into(), false)) };
    let rest = stream::try_unfold(export, async |mut export| {
        let chunk = export.next_chunk().await.inspect_err(|error| metrics::database_error("console", error))?;
        anyhow::Ok(chunk.map(|chunk| (chunk, export)))
    });
    Ok(file(Body::from_stream(stream::iter([Ok(HEAD.into()), Ok(first)]).chain(rest)), false))
}

/// The right to one of the exports' connections.
pub fn turn(visit: &Visit<'_>) -> Result<OwnedSemaphorePermit, Failure> {
    let turn = visit.console.exports.clone().try_acquire_owned();
    turn.or(Err(Failure::Busy("Two exports are under way. Try again when one has ended.")))
}

struct Export {
    orders: mpsc::Receiver<Order>,
    reading: JoinHandle<Result<()>>,
    zone: TimeZone,
}

impl Export {
    /// `None` once every order has been read. It must not be called again after that.
    async fn next_chunk(&mut self) -> Result<Option<Vec<u8>>> {
        let mut orders = Vec::new();
        match self.orders.recv_many(&mut orders, CHUNK_ORDERS).await {
            0 => (&mut self.reading).await?.map(|()| None),
            _ => lines(&orders, &self.zone).map(Some),
        }
    }
}

fn file(body: Body, is_partial: bool) -> Reply {
    let now =
        Timestamp::now().to_zoned_datetime(scene::zone()).strftime("%Y%m%d-%H%M%S%z").to_string().replace("+0000", "Z");
    csv_file(&format!("orders-{now}{}", if is_partial { "-partial" } else { "" }), body)
}

pub fn csv_file(name: &str, body: Body) -> Reply {
    let disposition = format!("attachment; filename=\"{name}.csv\"");
    Reply::File(
        ([(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, &disposition)], body).into_response(),
    )
}

fn lines(orders: &[Order], zone: &TimeZone) -> Result<Vec<u8>> {
    let mut csv = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    let optional = |text: &Option<String>| text.as_deref().map(cell).unwrap_or_default();
    let figure = |amount: &Option<Decimal>| amount.as_deref().unwrap_or_default().to_owned();
    let local = |time: Time| zone.to_datetime(time.0).strftime("%Y-%m-%d %H:%M:%S").to_string();
    for order in orders {
        csv.write_record([
            cell(&order.order_ref),
            order.state().into(),
            order.cleared.to_string(),
            figure(&order.amount),
            optional(&order.currency),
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
        ])?;
    }
    Ok(csv.into_inner()?)
}
