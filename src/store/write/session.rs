//! An open connection of the writer's, and a commit on it that is known to be durable.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use anyhow::{Result, ensure};
use sqlx::{Connection, PgConnection, Row, query, raw_sql};
use tracing::{Dispatch, Level, Subscriber, instrument::WithSubscriber};
use tracing_subscriber::{Layer, filter::Targets, layer::Context, prelude::*};

use super::{
    commit::{self, Pending, Stage},
    rows,
};
use crate::{
    store::{Busy, Database, database::BEGIN_FOR_WRITER, fitness, locks},
    text,
};

/// Whatever the merchant's defaults are. Prepared statements are planned once, and to go by index.
const SESSION_SETTINGS: &str = "set default_transaction_isolation = 'read committed'; set lock_timeout = '1s'; \
    set statement_timeout = '10s'; set client_min_messages = warning; set jit = off; \
    set plan_cache_mode = force_generic_plan; set enable_seqscan = off";

/// A backend that waits for a missing standby never notices that its client has gone, and keeps its locks.
/// Ending it loses nothing: its commit was never acknowledged, and the retry waits for the standby again.
/// The one that holds the feed's lock is left, or readers would see changes that a failover can take back.
const END_ABANDONED_COMMITS: &str = "select pg_terminate_backend(pid) from pg_stat_activity
    where wait_event = 'SyncRep' and query_start < now() - interval '2.5 seconds' and usename = current_user
        and datname = current_database() and application_name = current_setting('application_name')
        and pid not in (select pid from pg_locks where granted
            and (classid, objid, objsubid) = ($1::oid, $2::oid, 2))";

/// After this many tries, other writers keep getting to a message's payment first. Its batch then keeps its locks.
const SINGLE_TRIES: u8 = 3;

pub struct Session {
    connection: PgConnection,
    /// No pooler is in between, so statements can be prepared, and need no transaction around them.
    is_direct: bool,
    warned: Arc<AtomicBool>,
    listener: Dispatch,
}

/// A commit whose wait for the standby is cancelled still succeeds, with a warning. sqlx only logs those.
struct WarningListener(Arc<AtomicBool>);

impl<S: Subscriber> Layer<S> for WarningListener {
    fn on_event(&self, _: &tracing::Event<'_>, _: Context<'_, S>) {
        self.0.store(true, Relaxed);
    }
}

impl Session {
    pub async fn open(database: &Database) -> Result<Self> {
        let is_direct = !database.address.declared_pooled && leads_to_a_server(database).await?;
        let cache = if is_direct { 16 } else { 0 };
        let mut connection = database.address.connect(|options| options.statement_cache_capacity(cache)).await?;
        if is_direct {
            raw_sql(SESSION_SETTINGS).execute(&mut connection).await?;
        }
        let mut tx = connection.begin_with(BEGIN_FOR_WRITER).await?;
        query(END_ABANDONED_COMMITS).bind(locks::CLASS).bind(locks::FEED).execute(&mut *tx).await?;
        rows::look_up_types(&mut tx).await?;
        tx.rollback().await?;

        let warned = Arc::new(AtomicBool::new(false));
        let warnings = Targets::new().with_target("sqlx::postgres::notice", Level::WARN);
        let listener = tracing_subscriber::registry().with(WarningListener(warned.clone())).with(warnings).into();
        Ok(Self { connection, is_direct, warned, listener })
    }

    pub async fn check_room(&mut self) -> Result<Duration> {
        fitness::check_room(&mut self.connection).await
    }

    pub async fn commit(&mut self, batch: &mut [&mut Pending]) -> Result<()> {
        let outcome = self.try_to_commit(batch).await;
        // A refresh changed one of the payments meanwhile, and nothing was written. The messages go into another batch.
        if outcome.as_ref().is_err_and(|error| error.is::<Busy>()) {
            start_over(batch);
            return Ok(());
        }
        outcome
    }

    async fn try_to_commit(&mut self, batch: &mut [&mut Pending]) -> Result<()> {
        let is_contended = batch.iter().any(|pending| pending.tries >= SINGLE_TRIES);
        // Outside a transaction, so that no lock ever waits for this client.
        if self.is_direct && !is_contended && !batch.is_empty() {
            start_over(batch);
            commit::try_once(&mut self.connection, batch).with_subscriber(self.listener.clone()).await?;
            // A warning may mean that the standby was not waited for. To find out, the batch goes again with an explicit commit.
            if !self.warned.swap(false, Relaxed) {
                return Ok(());
            }
        }
        start_over(batch);
        let mut tx = self.connection.begin_with(BEGIN_FOR_WRITER).await?;
        match is_contended {
            true => commit::try_until_done(&mut tx, batch).await?,
            false => commit::try_once(&mut tx, batch).await?,
        }
        tx.commit().with_subscriber(self.listener.clone()).await?;
        ensure!(!self.warned.swap(false, Relaxed), "the wait for the synchronous standby was cancelled");
        Ok(())
    }
}

/// Discards the results of a try that may not have committed.
fn start_over(batch: &mut [&mut Pending]) {
    batch.iter_mut().for_each(|pending| pending.stage = Stage::Waiting);
}

/// A server process that was started under a connection's made-up name belongs to it alone.
/// A pooler starts its own, and renames them afterwards.
async fn leads_to_a_server(database: &Database) -> Result<bool> {
    let name = format!("payhook {:.8}", text::random_hex()?);
    let mut connection = database.address.connect(|options| options.application_name(&name)).await?;
    let started_as = raw_sql("select reset_val from pg_settings where name = 'application_name'");
    let is_own = started_as.fetch_one(&mut connection).await?.try_get::<&str, _>(0)? == name;
    connection.close().await?;
    Ok(is_own)
}
