//! Writes down when each account was last heard from. A webhook's own transaction does not, since all would share the row.

use std::time::Duration;

use super::repeat::Pace;
use crate::store::{BatchWriter, Database, queries::accounts};

const NOTE_EVERY: Duration = Duration::from_secs(1);
const DEADLINE: Duration = Duration::from_secs(15);
const BACKFILL_DEADLINE: Duration = Duration::from_secs(3600);

pub async fn note_forever(database: Database, writer: BatchWriter) {
    let (brief, mut pace, mut unwritten) =
        (database.with_deadline(DEADLINE), Pace::new("activity", NOTE_EVERY), Vec::new());
    loop {
        for (account, at) in writer.take_heard_from() {
            unwritten.retain(|(other, _)| !std::sync::Arc::ptr_eq(other, &account));
            unwritten.push((account, Some(at)));
        }
        let noted = if unwritten.is_empty() { Ok(()) } else { accounts::note_activity(&brief, &unwritten).await };
        pace.after(noted.map(|()| unwritten.clear()).map(|()| false)).await;
    }
}

/// Ends once it has worked.
pub async fn backfill(database: Database) {
    let (database, mut pace) =
        (database.with_deadline(BACKFILL_DEADLINE), Pace::new("activity_backfill", Duration::ZERO));
    while let Err(error) = accounts::backfill_activity(&database).await {
        pace.after(Err(error)).await;
    }
    pace.after(Ok(false)).await;
}
