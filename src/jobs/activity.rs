//! Writes down when each account was last heard from. A webhook's own transaction does not, since all would share the row.

use std::time::Duration;

use super::repeat::Schedule;
use crate::{
    providers::Accounts,
    store::{BatchWriter, Database, queries::accounts},
};

const NOTE_EVERY: Duration = Duration::from_secs(1);
const DEADLINE: Duration = Duration::from_secs(15);
const BACKFILL_DEADLINE: Duration = Duration::from_secs(3600);

pub async fn note_forever(database: Database, writer: BatchWriter) {
    let (brief, mut schedule, mut unwritten) =
        (database.with_deadline(DEADLINE), Schedule::new("activity", NOTE_EVERY), Vec::new());
    loop {
        for (account, at) in writer.take_heard_from() {
            unwritten.retain(|(other, _)| !std::sync::Arc::ptr_eq(other, &account));
            unwritten.push((account, Some(at)));
        }
        let noted = if unwritten.is_empty() { Ok(()) } else { accounts::note_activity(&brief, &unwritten).await };
        schedule.after(noted.map(|()| unwritten.clear()).map(|()| false)).await;
    }
}

/// Notes that the accounts are being served, and finds what they heard before. Ends once that has worked.
pub async fn note_start(database: Database, served: Accounts) {
    let served: Vec<_> = served.iter().map(|account| (account.clone(), None)).collect();
    let mut schedule = Schedule::new("activity_at_start", Duration::ZERO);
    loop {
        let round = async {
            accounts::note_activity(&database.with_deadline(DEADLINE), &served).await?;
            accounts::backfill_activity(&database.with_deadline(BACKFILL_DEADLINE)).await.map(|()| false)
        };
        let round = round.await;
        let has_worked = round.is_ok();
        schedule.after(round).await;
        if has_worked {
            return;
        }
    }
}
