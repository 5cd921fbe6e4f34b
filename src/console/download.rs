//! CSV files, sent while their rows are read.

use super::{
    failure::Failure,
    visit::{Outcome, Reply, Visit},
};
use crate::{
    store::{Database, Time},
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
    Ok(attachment(name, Body::from_stream(stream::once(ready(Ok(first))).chain(rest))))
}

/// For a file that is whole already.
pub fn file(name: &str, parts: impl IntoIterator<Item = Vec<u8>>) -> Reply {
    attachment(name, Vec::from_iter(MARK.bytes().chain(parts.into_iter().flatten())).into())
}

fn attachment(name: &str, body: Body) -> Reply {
    let disposition = format!("attachment; filename=\"{name}.csv\"");
    Reply::File(
        ([(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, &disposition)], body).into_response(),
    )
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
