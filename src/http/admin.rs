//! The admin port: `/metrics`, with the gauges that come from the database refreshed on demand.

use std::{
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
/// After counting, rest this many times as long, so that scrapes cannot load the database.
const REST_FACTOR: u32 = 50;
const LONGEST_REST: Duration = Duration::from_secs(300);

pub fn admin_router(app: Arc<App>, database: Database, recorder: PrometheusHandle) -> Router {
    let next_count = Arc::new(Mutex::new(Instant::now()));
    let scrape = async move || {
        metrics::writer(app.writer.queue_depth(), app.is_ready());
        if let Some(mut next_count) = next_count.try_lock_owned().ok().filter(|due| **due <= Instant::now()) {
            let count = async move {
                let started = Instant::now();
                metrics::job("gauges", set_gauges(&database).await.err());
                *next_count = started + LONGEST_REST.min(started.elapsed() * REST_FACTOR);
            };
            let _ = timeout(SCRAPE_WAIT, tokio::spawn(count)).await;
        }
        ([(CONTENT_TYPE, "text/plain; version=0.0.4")], recorder.render())
    };
    Router::new().route("/metrics", get(scrape))
}

async fn set_gauges(database: &Database) -> Result<()> {
    for (provider, reason, rows) in attention::counts(database).await? {
        metrics::needs_attention(&provider, &reason, rows);
    }
    for account in accounts::activity(database).await? {
        metrics::account(&account.provider, &account.account, account.is_silent, account.calls_keep_failing);
    }
    for (destination, changes, oldest_s) in deliveries::backlog(database).await? {
        metrics::backlog(&destination, changes, oldest_s);
    }
    Ok(())
}
