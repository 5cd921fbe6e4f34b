//! Brings the schema up to date without holding up the replicas that are serving.
//!
//! sqlx's migrator cannot try a migration again or build an index concurrently behind a pooler, so this runs them.
//! It keeps sqlx's bookkeeping, which earlier releases read.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use include_dir::{Dir, include_dir};
use sha2::{Digest, Sha384};
use sqlx::{AssertSqlSafe, Connection, PgConnection, query, query_as, query_scalar, raw_sql};
use tokio::time::{Instant, sleep, timeout};

use super::{Database, locks, schema, sql_state};

/// Never edit one that was released. One whose name ends in `indexes` holds only statements with CONCURRENTLY, each safe
/// to repeat. The last is the switch to today's format, and commits together with today's views and functions.
static MIGRATIONS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/migrations");

/// How long a database that is still starting is waited for.
const PATIENCE: Duration = Duration::from_secs(5);
/// Webhooks queue behind a statement that waits for a lock, so it gives up at once and is tried again.
const STEP_SETTINGS: &str =
    "set local lock_timeout = '100ms'; set local search_path = pg_catalog; set local standard_conforming_strings = on";
/// Whatever limits the merchant has set: each wait here has its own. `transaction_timeout` came with PostgreSQL 17.
const BEGIN_UNLIMITED: &str = "begin isolation level read committed; set local statement_timeout = 0; \
    select set_config(name, '0', true) from pg_settings where name = 'transaction_timeout'";
const REST_BETWEEN_TRIES: Duration = Duration::from_millis(900);
const WAIT_FOR_LOCKS: Duration = Duration::from_secs(600);
const STEP_TIMEOUT: Duration = Duration::from_secs(6 * 3600);

enum Step {
    Migration { version: i64, name: &'static str, sql: &'static str },
    Definitions,
}

impl Database {
    /// Applies what is missing, and says how many steps that was. Replicas take turns.
    pub async fn migrate(&self) -> Result<usize> {
        if self.pending_migrations().await? == 0 {
            return Ok(0);
        }
        let outcome = async {
            let mut turn = self.connect_patiently().await?;
            timeout(STEP_TIMEOUT, take_turn(&mut turn))
                .await
                .context("another replica has been at it for 6 hours")??;
            let applied = apply_pending(&mut self.connect_patiently().await?).await?;
            let _ = timeout(PATIENCE, raw_sql("rollback").execute(&mut turn)).await;
            anyhow::Ok(applied)
        };
        outcome.await.context("cannot migrate the schema payhook")
    }

    /// How many steps `migrate` would take.
    pub async fn pending_migrations(&self) -> Result<usize> {
        Ok(pending(&mut self.connect_patiently().await?).await?.len())
    }

    pub async fn require_migrated(&self) -> Result<()> {
        ensure!(self.pending_migrations().await? == 0, "the schema payhook is not up to date: run `payhook migrate`");
        Ok(())
    }

    async fn connect_patiently(&self) -> Result<PgConnection> {
        let give_up = Instant::now() + PATIENCE;
        loop {
            match self.address.connect(|options| options).await {
                Err(error) if is_starting(&error) && Instant::now() < give_up => sleep(PATIENCE / 20).await,
                outcome => return outcome,
            }
        }
    }
}

fn is_starting(error: &anyhow::Error) -> bool {
    sql_state(error) == "57P03"
        || matches!(error.downcast_ref(), Some(sqlx::Error::Io(io)) if io.kind() != std::io::ErrorKind::InvalidData)
}

/// Leaves a transaction open that holds the migration lock. A session's lock would not survive a pooler.
/// It polls, because a statement that waited would hold a snapshot, and building an index waits for those.
async fn take_turn(connection: &mut PgConnection) -> Result<()> {
    let begin = format!("{BEGIN_UNLIMITED}; set local idle_in_transaction_session_timeout = 0");
    raw_sql(AssertSqlSafe(begin)).execute(&mut *connection).await?;
    let turn = format!("select where pg_try_advisory_xact_lock({}, {})", locks::CLASS, locks::MIGRATION);
    while raw_sql(AssertSqlSafe(&*turn)).fetch_all(&mut *connection).await?.is_empty() {
        sleep(Duration::from_millis(100)).await;
    }
    Ok(())
}

async fn apply_pending(connection: &mut PgConnection) -> Result<usize> {
    let steps = pending(connection).await?;
    // Nobody uses an empty schema yet, so it is made in one transaction, which waits for no other.
    if let Some(Step::Migration { version: 1, .. }) = steps.first() {
        commit_patiently(connection, &steps).await?;
        return Ok(steps.len());
    }
    let is_last =
        |step: &Step| matches!(step, Step::Migration { version, .. } if *version == MIGRATIONS.entries().len() as i64);
    for together in steps.chunk_by(|step, _| is_last(step)) {
        if let Some(Step::Migration { name, sql, .. }) = together.first()
            && name.ends_with("indexes")
        {
            timeout(STEP_TIMEOUT, build_indexes(connection, sql)).await.context("an index took over 6 hours")??;
        }
        commit_patiently(connection, together).await?;
    }
    Ok(steps.len())
}

async fn build_indexes(connection: &mut PgConnection, sql: &str) -> Result<()> {
    tracing::info!("building indexes, which waits for the transactions that are open now");
    // Behind a pooler a setting would reach other clients, so it is changed only where it would stop the build.
    let limited = "select set_config(name, '0', false) from pg_settings
        where name in ('statement_timeout', 'lock_timeout', 'transaction_timeout') and setting <> '0'";
    raw_sql(limited).execute(&mut *connection).await?;
    let invalid = raw_sql(
        "select relname::text from pg_index join pg_class c on c.oid = indexrelid
         where relnamespace = 'payhook'::regnamespace and not indisvalid",
    );
    let rows = invalid.fetch_all(&mut *connection).await?;
    let invalid: Vec<&str> = rows.iter().map(|row| sqlx::Row::try_get(row, 0)).collect::<Result<_, _>>()?;
    // An interruption leaves one of this migration's indexes invalid. Any other may be one that an operator is building.
    let own = sql.split("if not exists ").skip(1).filter_map(|rest| rest.split_whitespace().next());
    let drops = own.filter(|name| invalid.contains(name)).map(|name| format!("drop index concurrently payhook.{name}"));
    let drops = Vec::from_iter(drops);
    for statement in drops.iter().map(String::as_str).chain(sql.split_terminator(";\n")) {
        raw_sql(AssertSqlSafe(statement)).execute(&mut *connection).await?;
    }
    Ok(())
}

/// Applies the steps in one transaction, again and again while other sessions hold the locks that it needs.
async fn commit_patiently(connection: &mut PgConnection, steps: &[Step]) -> Result<()> {
    let give_up = Instant::now() + WAIT_FOR_LOCKS;
    for tried in 0_u32.. {
        let mut tx = connection.begin_with(AssertSqlSafe(format!("{BEGIN_UNLIMITED}; {STEP_SETTINGS}"))).await?;
        match timeout(STEP_TIMEOUT, apply(&mut tx, steps)).await.context("a migration took over 6 hours")? {
            Ok(()) => return Ok(tx.commit().await?),
            Err(error) if !matches!(&*sql_state(&error), "55P03" | "40P01") => return Err(error),
            Err(_) => tx.rollback().await?,
        }
        ensure!(
            Instant::now() < give_up,
            "not done in 10 minutes: end the transactions that hold payhook's tables (see pg_stat_activity), and try again"
        );
        if tried % 30 == 1 {
            tracing::warn!("the migration is waiting for another session's transaction on the schema payhook to end");
        }
        // Unevenly, so that it does not stay in step with a job that runs each second.
        sleep(REST_BETWEEN_TRIES.mul_f64(0.5 + fastrand::f64())).await;
    }
    Ok(())
}

async fn apply(tx: &mut PgConnection, steps: &[Step]) -> Result<()> {
    let mut is_empty = false;
    for step in steps {
        let &Step::Migration { version, name, sql } = step else {
            schema::install(tx).await?;
            continue;
        };
        if version == 1 {
            create_schema(tx).await?;
            is_empty = true;
        }
        let started = Instant::now();
        if !name.ends_with("indexes") {
            raw_sql(sql).execute(&mut *tx).await?;
        } else if is_empty {
            raw_sql(AssertSqlSafe(sql.replace("index concurrently", "index"))).execute(&mut *tx).await?;
        }
        let took_ns = i64::try_from(started.elapsed().as_nanos()).unwrap_or(i64::MAX);
        let record = query("insert into payhook.migrations values ($1, $2, now(), true, $3, $4)");
        record.bind(version).bind(name).bind(Sha384::digest(sql).to_vec()).bind(took_ns).execute(&mut *tx).await?;
    }
    Ok(())
}

async fn create_schema(tx: &mut PgConnection) -> Result<()> {
    // CREATE SCHEMA IF NOT EXISTS would ask for a right on the database even if the schema is there.
    if query_scalar("select to_regnamespace('payhook') is null").fetch_one(&mut *tx).await? {
        let remedy = "have an administrator run: CREATE SCHEMA payhook AUTHORIZATION <this role>";
        raw_sql("create schema payhook").execute(&mut *tx).await.context(remedy)?;
    }
    let bookkeeping = raw_sql(
        "create table if not exists payhook.migrations (
             version bigint primary key, description text not null, installed_on timestamptz not null default now(),
             success boolean not null, checksum bytea not null, execution_time bigint not null)",
    );
    Ok(bookkeeping.execute(tx).await.map(drop)?)
}

async fn pending(connection: &mut PgConnection) -> Result<Vec<Step>> {
    let look = async {
        let mut tx = connection.begin().await?;
        let encoding: String = query_scalar("select current_setting('server_encoding')").fetch_one(&mut *tx).await?;
        ensure!(
            encoding == "UTF8",
            "the database's encoding is {encoding}, which cannot hold every id: use one in UTF8"
        );
        let applied: Vec<(i64, Vec<u8>)> =
            match query_scalar("select to_regclass('payhook.migrations') is null").fetch_one(&mut *tx).await? {
                true => Vec::new(),
                false => query_as("select version, checksum from payhook.migrations").fetch_all(&mut *tx).await?,
            };
        ensure!(
            applied.iter().all(|(version, _)| *version <= MIGRATIONS.entries().len() as i64),
            "a later release has migrated this database, and this one knows only format {}: run that release, or restore a backup",
            schema::FORMAT
        );
        let mut steps = Vec::new();
        for (file, version) in MIGRATIONS.files().zip(1..) {
            let name = file.path().file_stem().and_then(|stem| stem.to_str()?.strip_prefix(&format!("{version:04}_")));
            let (name, sql) = name.zip(file.contents_utf8()).context("a file in migrations/ is out of its place")?;
            match applied.iter().find(|(known, _)| *known == version) {
                Some((_, checksum)) => ensure!(
                    checksum[..] == Sha384::digest(sql)[..],
                    "migration {version} differs from the one that this database had: use the build that migrated it"
                ),
                None => steps.push(Step::Migration { version, name, sql }),
            }
        }
        if !steps.is_empty() || !schema::is_installed(&mut tx).await? {
            steps.push(Step::Definitions);
        }
        tx.commit().await?;
        Ok(steps)
    };
    timeout(PATIENCE, look).await.context("PostgreSQL did not answer in 5 s")?
}
