//! CSV files, sent while their rows are read.

use super::{
    failure::Failure,
    visit::{Outcome, Reply, Visit},
};
use crate::{
    store::{Database, Time, queries::actions::Actor},
    telemetry::metrics,
};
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
use jiff::tz::TimeZone;
use std::future::ready;
use tokio::sync::{OwnedSemaphorePermit, mpsc};

const CHUNK_ROWS: usize = 500;
/// Without the byte-order mark, Excel would read the file in the system's own encoding.
const MARK: &str = "\u{feff}";

/// `read` sends the rows, and `cells` makes a line of each.
pub async fn stream<T: Send + 'static, Reading: Future<Output = Result<()>> + Send + 'static>(
    visit: &Visit<'_>,
    name: &str,
    head: &'static str,
    read: impl FnOnce(Database, mpsc::Sender<T>) -> Reading,
    cells: impl Fn(&T) -> Vec<String> + Send + Sync + 'static,
) -> Outcome {
    if visit.version < Version::HTTP_11 {
        return Err(Failure::OldProtocol);
    }
    let (turn, (sender, rows)) = (turn(visit)?, mpsc::channel(CHUNK_ROWS));
    let reading = read(visit.console.export_database.clone(), sender);
    let reading = tokio::spawn(async move { (reading.await, turn).0 });
    let mut chunks = Box::pin(
        stream::try_unfold((rows, reading, cells), |(mut rows, reading, cells)| async move {
            let mut some = Vec::new();
            match rows.recv_many(&mut some, CHUNK_ROWS).await {
                0 => reading.await?.map(|()| None),
                _ => Ok(Some((lines(some.iter().map(&cells))?, (rows, reading, cells)))),
            }
        })
        .fuse(),
    );
    // Until the first chunk is here, a failure can still be a page. Later it breaks the download, for all to see.
    let first = [MARK.into(), head.into(), chunks.next().await.transpose()?.unwrap_or_default()].concat();
    let rest = chunks.map(|chunk| chunk.inspect_err(|error| metrics::database_error("console", error)));
    attachment(visit, name, Body::from_stream(stream::once(ready(Ok(first))).chain(rest))).await
}

/// For a file that is whole already.
pub async fn file(visit: &Visit<'_>, name: &str, parts: impl IntoIterator<Item = Vec<u8>>) -> Outcome {
    attachment(visit, name, Vec::from_iter(MARK.bytes().chain(parts.into_iter().flatten())).into()).await
}

/// The audit gets the filters, but not the text that was searched for, which may be a customer's.
async fn attachment(visit: &Visit<'_>, name: &str, body: Body) -> Outcome {
    let filters = ["provider", "account", "state", "cleared", "kind", "currency", "direction", "from", "to"];
    let filters = filters.iter().filter_map(|key| Some(format!(", {key} {:.64}", visit.params.get(key)?)));
    let detail =
        format!("{name}.csv{}{}", String::from_iter(filters), visit.params.get("q").map_or("", |_| ", a search"));
    Actor { database: visit.database().clone(), name: &visit.user.name }.record("export", None, &detail, None).await?;
    let disposition = format!("attachment; filename=\"{name}.csv\"");
    Ok(Reply::File(
        ([(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, &disposition)], body).into_response(),
    ))
}

/// The right to one of the exports' connections.
pub fn turn(visit: &Visit<'_>) -> Result<OwnedSemaphorePermit, Failure> {
    let turn = visit.console.exports.clone().try_acquire_owned();
    turn.or(Err(Failure::Busy("Two exports are under way. Try again when one has ended.")))
}

pub fn lines(mut rows: impl Iterator<Item = Vec<String>>) -> Result<Vec<u8>> {
    let mut csv = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    rows.try_for_each(|row| csv.write_record(row))?;
    Ok(csv.into_inner()?)
}

/// As a spreadsheet reads one.
pub fn time(time: Time, zone: &TimeZone) -> String {
    zone.to_datetime(time.0).strftime("%Y-%m-%d %H:%M:%S").to_string()
}
