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
        metrics::queue_depth().set(app.writer.queue_depth() as f64);
        metrics::ready().set(u8::from(app.is_ready()));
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
        metrics::needs_attention(provider, reason).set(rows as f64);
    }
    for one in accounts::activity(database).await? {
        metrics::account_silent(one.provider.clone(), one.account.clone()).set(u8::from(one.is_silent));
        metrics::status_calls_failing(one.provider, one.account).set(u8::from(one.calls_keep_failing));
    }
    for (destination, changes, oldest_s) in deliveries::backlog(database).await? {
        metrics::forward_backlog(destination.clone()).set(changes as f64);
        metrics::forward_oldest_seconds(destination).set(oldest_s);
    }
    Ok(())
}
