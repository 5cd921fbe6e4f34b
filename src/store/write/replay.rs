//! Reads stored events again, and folds their payments anew.
//!
//! Bodies are read with no lock held. A payment's corrected events and its new state then go in one
//! short transaction, so an interruption leaves every payment either corrected or as it was.

use anyhow::{Error, Result};
use futures_util::TryStreamExt;
use sqlx::{PgConnection, query_as};

use super::{
    known::{Key, PaymentKey},
    refold::{self, StoredEvent},
    rows::Feed,
};
use crate::{providers::Accounts, store::Database};

/// Past this many, the fault is taken to be the database's and no payment's.
const MAX_FAILURES: usize = 100;

#[derive(Default)]
pub struct Tally {
    pub events: u64,
    /// Events that have no body, or whose account is not configured. They keep their reading.
    pub not_reread: u64,
    pub corrected_events: u64,
    pub changed_payments: u64,
    /// The payments that could not be replayed, and why. The others were.
    pub failures: Vec<(Key, Error)>,
}

pub struct Replay<'a> {
    pub database: &'a Database,
    pub accounts: &'a Accounts,
    pub dry_run: bool,
}

impl Replay<'_> {
    /// Goes through the payments, and then the events that belong to none. `report` is called after each batch.
    pub async fn run(&self, report: impl Fn(&Tally)) -> Result<Tally> {
        let (mut tally, mut last_payment, mut last_event) = (Tally::default(), Some(Key::default()), Some(0_i64));
        while let Some(last) = &last_payment {
            let keys = self.database.run(async |tx| refold::next_payments(tx, last).await).await?;
            last_payment = keys.last().cloned();
            if self.redo(&keys, Vec::new(), &mut tally).await.is_err() {
                self.redo_singly(keys, &mut tally).await?;
            }
            report(&tally);
        }
        while last_event.is_some() {
            let page = query_as(
                "select coalesce(array_agg(id) filter (where facts is null or payment_id is null), '{}'), max(id)
                 from (select id, facts, payment_id from payhook.stored_events where id > $1 order by id limit 2000) page",
            );
            let ids;
            (ids, last_event) = self.database.run(async |tx| page.bind(last_event).fetch_one(tx).await).await?;
            self.redo(&[], ids, &mut tally).await?;
            report(&tally);
        }
        Ok(tally)
    }

    async fn redo_singly(&self, keys: Vec<Key>, tally: &mut Tally) -> Result<()> {
        let is_cut_off = |error: &Error| matches!(error.downcast_ref(), Some(sqlx::Error::Io(_) | sqlx::Error::Tls(_)));
        for key in keys {
            match self.redo(std::slice::from_ref(&key), Vec::new(), tally).await {
                Err(error) if !is_cut_off(&error) && tally.failures.len() < MAX_FAILURES => {
                    tally.failures.push((key, error))
                }
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// Reads again the understood events of these payments, and the events with these ids.
    async fn redo(&self, keys: &[Key], ids: Vec<i64>, tally: &mut Tally) -> Result<()> {
        let events = query_as::<_, StoredEvent>(
            "select e.* from unnest($1) k, lateral (
                 select * from payhook.stored_events e
                 where (e.payment_id, e.provider, e.account) = (k.payment_id, k.provider, k.account) and e.facts is not null offset 0) e
             union all
             select * from payhook.stored_events where id = any ($2)",
        );
        let (mut touched, mut corrected, mut seen, mut not_reread) = (keys.to_vec(), Vec::new(), 0, 0);
        let reread = async |tx: &mut PgConnection| {
            let mut events = events.bind(PaymentKey::all(keys)).bind(ids).fetch(tx);
            while let Some(event) = events.try_next().await? {
                seen += 1;
                let account = self.accounts.get(&event.provider, &event.account);
                match account.zip(event.body.as_ref()).map(|(account, body)| account.read(body)) {
                    None => not_reread += 1,
                    Some(reading) if reading == event.reading() => {}
                    Some(reading) => {
                        touched.extend(event.key(&reading));
                        corrected.push((event.id, reading));
                    }
                }
            }
            Ok(())
        };
        self.database.run(reread).await?;
        let correct = async |tx: &mut PgConnection| refold::correct(tx, &touched, &corrected, Feed::Told).await;
        tally.changed_payments += self.database.write(self.dry_run, correct).await?;
        tally.corrected_events += corrected.len() as u64;
        (tally.events, tally.not_reread) = (tally.events + seen, tally.not_reread + not_reread);
        Ok(())
    }
}
