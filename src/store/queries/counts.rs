//! Events, refusals and outcomes by the hour, and when each account was last heard from.
//!
//! They are counted in memory and written down once a second, since in a webhook's own transaction all would share a row.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::SystemTime,
};

use anyhow::Result;
use sqlx::{FromRow, query, query_as};

use crate::{
    domain::Direction,
    providers::{Genuine, Source},
    store::{Database, Time},
    telemetry::metrics,
};

/// While they cannot be written down, no more than so many kinds of count are kept.
const MAX_KEYS: usize = 10_000;
const MAX_CODE_BYTES: usize = 64;

/// An event was the first to make its payment paid, or declined.
pub enum Milestone {
    Paid,
    /// With its `decline_code`.
    Declined(String),
}

/// Provider, account, kind and code, as in `payhook.hourly_counts`.
type Key = (&'static str, String, &'static str, String);
/// A count, and the latest webhook that came with it.
type Entry = (i64, Option<SystemTime>);

#[derive(Clone, Default)]
pub struct Counts(Arc<Mutex<BTreeMap<Key, Entry>>>);

#[derive(FromRow)]
pub struct Count {
    pub hour: Time,
    pub provider: String,
    pub account: String,
    pub kind: String,
    pub code: String,
    pub count: i64,
}

impl Counts {
    pub fn add(&self, provider: &'static str, account: &str, kind: &'static str, count: i64) {
        self.add_entry((provider, account.into(), kind, String::new()), (count, None));
    }

    pub(in crate::store) fn add_message(&self, message: &Genuine, is_new: bool, milestones: Vec<Milestone>) {
        let (provider, account) = (message.account.provider.name, &message.account.name);
        let heard_at = (message.source == Source::Webhook).then_some(message.received_at);
        self.add_entry((provider, account.clone(), "event", String::new()), (is_new.into(), heard_at));
        let direction = message.reading.facts.as_ref().and_then(|facts| facts.direction).unwrap_or(Direction::Payin);
        for milestone in milestones {
            let (kind, mut code) = match milestone {
                Milestone::Paid => ("paid", String::new()),
                Milestone::Declined(code) => ("declined", code),
            };
            metrics::outcomes_total(provider, account.clone(), <&str>::from(direction), kind).increment(1);
            if direction == Direction::Payin {
                code.truncate(code.floor_char_boundary(MAX_CODE_BYTES));
                self.add_entry((provider, account.clone(), kind, code), (1, None));
            }
        }
    }

    fn add_entry(&self, key: Key, (count, heard_at): Entry) {
        let mut entries = self.entries();
        if entries.len() < MAX_KEYS || key.3.is_empty() {
            let entry = entries.entry(key).or_default();
            *entry = (entry.0 + count, entry.1.max(heard_at));
        }
    }

    fn entries(&self) -> MutexGuard<'_, BTreeMap<Key, Entry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds them to the hour that begins at `hour`. If that fails, they are kept for the next try.
    pub async fn write(&self, database: &Database, hour: Time) -> Result<()> {
        let entries = std::mem::take(&mut *self.entries());
        if entries.is_empty() {
            return Ok(());
        }
        let (providers, accounts, kinds, codes, counts, heard): (Vec<_>, Vec<_>, Vec<_>, Vec<_>, Vec<_>, Vec<_>) =
            entries
                .iter()
                .map(|(key, (count, at))| (key.0, &*key.1, key.2, &*key.3, *count, at.map(Time::from)))
                .collect();
        // Every replica writes the rows in one order, so that two cannot deadlock.
        let write = query(
            "with new as (
                 select * from unnest($2, $3, $4, $5, $6, $7) n (provider, account, kind, code, count, heard_at)
             ), counted as (
                 insert into payhook.hourly_counts as c select $1, provider, account, kind, code, count from new where count > 0
                 on conflict on constraint hourly_counts_key do update set count = c.count + excluded.count
             ), forgotten as (
                 delete from payhook.hourly_counts where hour < $1 - interval '15 days'
             )
             insert into payhook.account_activity as a (provider, account, first_started_at, last_webhook_at)
             select provider, account, now(), heard_at from new where kind = 'event'
             on conflict on constraint account_activity_key do update set last_webhook_at = excluded.last_webhook_at
             where excluded.last_webhook_at > coalesce(a.last_webhook_at, '-infinity')",
        );
        let write = write.bind(hour).bind(providers).bind(accounts).bind(kinds).bind(codes).bind(counts).bind(heard);
        let written = database.run(async |tx| write.execute(tx).await).await.map(drop);
        entries.into_iter().filter(|_| written.is_err()).for_each(|(key, entry)| self.add_entry(key, entry));
        written
    }
}

/// Events and refusals, by the hour. The outcomes of the last seven days are added up under the present time, and those of
/// the seven before under the time a week ago.
pub async fn last_two_weeks(database: &Database) -> Result<Vec<Count>> {
    let counts = query_as(
        "select hour, '' as provider, '' as account, kind, '' as code, sum(count)::bigint as count from payhook.hourly_counts
         where kind in ('event', 'refused') and hour > now() - interval '8 days' group by hour, kind
         union all
         select now() - (hour <= now() - interval '7 days')::integer * interval '7 days', provider, account, kind, code, sum(count)::bigint
         from payhook.hourly_counts where kind in ('paid', 'declined') and hour > now() - interval '14 days' group by 1, 2, 3, 4, 5
         order by count desc, code",
    );
    database.run(async |tx| counts.fetch_all(tx).await).await
}
