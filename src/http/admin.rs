//! The admin port: `/metrics`, with the gauges that come from the database refreshed on demand.

use std::{
    collections::BTreeSet,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Result;
use axum::{Router, http::header::CONTENT_TYPE, routing::get};
use metrics_exporter_prometheus::PrometheusHandle;
use tokio::{sync::Mutex, time::timeout};

use super::App;
use crate::{
    store::{
        Database,
        queries::{accounts, attention, deliveries},
    },
    telemetry::metrics,
};

/// A scrape waits no longer for fresh figures. A slower query still serves the next one.
const SCRAPE_WAIT: Duration = Duration::from_secs(2);
/// The problems and a backlog of deliveries are counted row by row. If the last count took over this, a scrape does not wait.
const QUICK_COUNT: Duration = Duration::from_millis(250);
const QUERY_TIMEOUT: Duration = Duration::from_secs(70);
/// After counting, rest this many times as long, so that scrapes cannot load the database.
const REST_FACTOR: u32 = 50;
const LONGEST_REST: Duration = Duration::from_secs(300);

pub fn admin_router(app: Arc<App>, database: Database, recorder: PrometheusHandle) -> Router {
    let providers = app.accounts.providers().map(|provider| provider.name.into()).collect();
    let gauges = Gauges {
        database,
        providers,
        next_refresh: Instant::now(),
        last_took: Duration::ZERO,
        reasons: BTreeSet::new(),
        destinations: BTreeSet::new(),
    };
    let gauges = Arc::new(Mutex::new(gauges));
    let scrape = async move || {
        if let Ok(mut gauges) = gauges.try_lock_owned() {
            let wait = if gauges.last_took < QUICK_COUNT { SCRAPE_WAIT } else { Duration::ZERO };
            let _ = timeout(wait, tokio::spawn(async move { gauges.refresh().await })).await;
        }
        metrics::writer(app.writer.queue_depth(), app.is_ready());
        ([(CONTENT_TYPE, "text/plain; version=0.0.4")], recorder.render())
    };
    Router::new().route("/metrics", get(scrape))
}

struct Gauges {
    database: Database,
    /// Those that are configured, or ever had an account. `expect_order` takes any name, and no other may be a label.
    providers: BTreeSet<String>,
    next_refresh: Instant,
    last_took: Duration,
    /// What was shown before must go back to 0 once it has no rows.
    reasons: BTreeSet<(String, String)>,
    destinations: BTreeSet<String>,
}

impl Gauges {
    async fn refresh(&mut self) {
        let started = Instant::now();
        if started < self.next_refresh {
            return;
        }
        match timeout(QUERY_TIMEOUT, self.count()).await.map_err(Into::into).flatten() {
            Ok(()) => metrics::job_worked("gauges"),
            Err(error) => metrics::job_failed("gauges", &error),
        }
        self.last_took = started.elapsed();
        self.next_refresh = started + LONGEST_REST.min(self.last_took * REST_FACTOR);
    }

    async fn count(&mut self) -> Result<()> {
        let (counts, backlog) = (attention::counts(&self.database).await?, deliveries::backlog(&self.database).await?);
        for account in accounts::activity(&self.database).await? {
            metrics::account(&account.provider, &account.account, account.is_silent, account.calls_keep_failing);
            self.providers.insert(account.provider);
        }
        let labelled = counts.iter().filter(|(provider, ..)| self.providers.contains(provider));
        self.reasons.extend(labelled.map(|(provider, reason, _)| (provider.clone(), reason.clone())));
        for (provider, reason) in &self.reasons {
            let rows = counts.iter().find(|count| count.0 == *provider && count.1 == *reason);
            metrics::needs_attention(provider, reason, rows.map_or(0, |count| count.2));
        }
        self.destinations.extend(backlog.iter().map(|(name, ..)| name.clone()));
        for name in &self.destinations {
            let (changes, oldest_s) = backlog.iter().find(|row| row.0 == *name).map_or((0, 0.0), |row| (row.1, row.2));
            metrics::backlog(name, changes, oldest_s);
        }
        Ok(())
    }
}
