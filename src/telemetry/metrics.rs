//! Every metric. Labels are fixed words or names from the configuration, never a caller's text.

use std::time::Duration;

use anyhow::Result;
use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge, histogram};
use metrics_exporter_prometheus::{Matcher, PrometheusBuilder, PrometheusHandle};
use strum::VariantArray;

use crate::providers::{ALL, Code};

const REQUESTS: &str = "payhook_requests_total";
const LATENCY: &str = "payhook_request_duration_seconds";
const BATCH: &str = "payhook_batch_size";
const QUEUE: &str = "payhook_queue_depth";
const READY: &str = "payhook_ready";
const DATABASE_ERRORS: &str = "payhook_database_errors_total";
const CLOSED: &str = "payhook_connections_closed_total";
const DROPPED: &str = "payhook_rejections_dropped_total";
const ATTENTION: &str = "payhook_needs_attention";
const STATUS_CALLS: &str = "payhook_status_calls_total";
const DELIVERIES: &str = "payhook_deliveries_total";
const BACKLOG: &str = "payhook_forward_backlog";
const BACKLOG_AGE: &str = "payhook_forward_oldest_seconds";

pub fn init() -> Result<PrometheusHandle> {
    let seconds = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0];
    let handle = PrometheusBuilder::new()
        .set_buckets_for_metric(Matcher::Full(LATENCY.into()), &seconds)?
        .set_buckets_for_metric(Matcher::Full(BATCH.into()), &[1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0])?
        .install_recorder()?;
    describe_counter!(REQUESTS, "Webhooks, by provider and result: stored, duplicate, or an error code.");
    describe_histogram!(LATENCY, "From a webhook's headers to its answer.");
    describe_histogram!(BATCH, "Messages in each committed transaction.");
    describe_gauge!(QUEUE, "Messages waiting for a transaction.");
    describe_gauge!(READY, "1 while /readyz answers 200.");
    describe_counter!(DATABASE_ERRORS, "Failed database work, by task.");
    describe_counter!(CLOSED, "Connections closed for passing a limit.");
    describe_counter!(DROPPED, "Refusals that were counted but not kept in payhook.rejections.");
    describe_gauge!(ATTENTION, "Rows in payhook.needs_attention.");
    describe_counter!(STATUS_CALLS, "Status calls, by result.");
    describe_counter!(DELIVERIES, "Tries to forward a change, by result.");
    describe_gauge!(BACKLOG, "Changes that a destination has not taken.");
    describe_gauge!(BACKLOG_AGE, "The age of the oldest change that a destination has not taken.");
    // A counter that first appears at 1 shows no increase, and its alert would miss the first case.
    for provider in ALL {
        for result in Code::VARIANTS.iter().map(Into::into).chain(["stored", "duplicate"]) {
            counter!(REQUESTS, "provider" => provider.name, "result" => result).increment(0);
        }
        counter!(DROPPED, "provider" => provider.name).increment(0);
    }
    counter!(DATABASE_ERRORS, "task" => "write").increment(0);
    Ok(handle)
}

pub fn request(provider: &'static str, result: &'static str, took: Duration) {
    counter!(REQUESTS, "provider" => provider, "result" => result).increment(1);
    histogram!(LATENCY, "provider" => provider).record(took);
}

pub fn batch(messages: usize) {
    if messages > 0 {
        histogram!(BATCH).record(messages as f64);
    }
}

pub fn writer(queue_depth: usize, ready: bool) {
    gauge!(QUEUE).set(queue_depth as f64);
    gauge!(READY).set(u8::from(ready));
}

/// Counts and logs it.
pub fn database_error(task: &'static str, error: &anyhow::Error) {
    counter!(DATABASE_ERRORS, "task" => task).increment(1);
    tracing::error!(task, error = crate::text::printable(&crate::text::causes(error)), "database error");
}

pub fn connection_closed(limit: &'static str) {
    counter!(CLOSED, "limit" => limit).increment(1);
}

pub fn rejection_dropped(provider: &'static str) {
    counter!(DROPPED, "provider" => provider).increment(1);
}

pub fn needs_attention(provider: &'static str, reason: &str, rows: i64) {
    gauge!(ATTENTION, "provider" => provider, "reason" => reason.to_owned()).set(rows as f64);
}

pub fn status_call(provider: &'static str, result: &'static str) {
    counter!(STATUS_CALLS, "provider" => provider, "result" => result).increment(1);
}

pub fn delivery(destination: &str, result: &'static str) {
    counter!(DELIVERIES, "destination" => destination.to_owned(), "result" => result).increment(1);
}

pub fn backlog(destination: &str, changes: i64, oldest_s: f64) {
    gauge!(BACKLOG, "destination" => destination.to_owned()).set(changes as f64);
    gauge!(BACKLOG_AGE, "destination" => destination.to_owned()).set(oldest_s);
}
