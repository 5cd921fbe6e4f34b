//! Reads again what a replica of the first release wrote, so that nothing which it does not know stays left out.

use std::time::Duration;

use anyhow::Result;

use super::repeat::Pace;
use crate::{
    providers::Accounts,
    store::{
        Database,
        queries::repairs::{self, Repair},
        write::replay::Replay,
    },
};

const REPAIR_EVERY: Duration = Duration::from_secs(1);
const DEADLINE: Duration = Duration::from_secs(15);

pub async fn repair_forever(database: Database, accounts: Accounts) {
    let (database, mut pace) = (database.with_deadline(DEADLINE), Pace::new("repair", REPAIR_EVERY));
    loop {
        pace.after(repair_queued(&database, &accounts).await.map(|()| false)).await;
    }
}

async fn repair_queued(database: &Database, accounts: &Accounts) -> Result<()> {
    let (mut after, mut outcome) = (0, Ok(()));
    loop {
        let page = repairs::page(database, after).await?;
        let Some(last) = page.last() else { return outcome };
        after = last.id;
        // One by one, so that a payment which is locked or damaged stops no other.
        if repair(database, accounts, &page).await.is_err() {
            for one in page.chunks(1) {
                outcome = outcome.and(repair(database, accounts, one).await);
            }
        }
    }
}

async fn repair(database: &Database, accounts: &Accounts, page: &[Repair]) -> Result<()> {
    let keys = page.iter().filter_map(|row| Some((row.provider.clone(), row.account.clone(), row.payment_id.clone()?)));
    let mut keys: Vec<_> = keys.collect();
    keys.sort_unstable();
    keys.dedup();
    Replay::new(database, accounts, false).redo(keys, page.iter().filter_map(|row| row.event_id).collect()).await?;
    repairs::finish(database, page).await
}
