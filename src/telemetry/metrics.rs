//! Every metric. Labels are fixed words or names from the configuration, never a caller's text.

use std::time::Duration;

use anyhow::Result;
use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge, histogram};
use metrics_exporter_prometheus::{Matcher, PrometheusBuilder, PrometheusHandle};

/// The label `provider` of a POST that has no provider's route or signature.
pub const NO_PROVIDER: &str = "none";

/// Gives each metric its constant and its help text.
macro_rules! declare {
    ($($describe:ident $constant:ident = $name:literal: $help:literal;)+) => {
        $(const $constant: &str = concat!("payhook_", $name);)+

        fn describe() {
            $($describe!($constant, $help);)+
        }
    };
}

declare! {
    describe_counter REQUESTS = "requests_total": "Webhooks, by provider and result: stored, duplicate, or an error code.";
    describe_histogram LATENCY = "request_duration_seconds": "From a webhook's headers to its answer.";
    describe_counter OUTCOMES = "outcomes_total": "Payments that a webhook or a status call first made paid, or declined.";
    describe_counter KEY_MATCHES = "secret_matches_total": "Genuine webhooks, by the place, from 1, of the key that matched.";
    describe_counter CLOSED = "connections_closed_total": "Connections closed for passing a limit.";
    describe_counter DROPPED = "rejections_dropped_total": "Refusals that were counted but not kept in payhook.rejections.";
    describe_counter API_CALLS = "api_requests_total": "Calls of the application's API, by route and status.";
    describe_histogram API_LATENCY = "api_request_duration_seconds": "The time to answer a call, with any wait for a change.";
    describe_gauge API_WAITING = "api_waiting": "Calls that are waiting for a change.";
    describe_histogram BATCH = "batch_size": "Messages in each committed transaction.";
    describe_gauge QUEUE = "queue_depth": "Messages waiting for a transaction.";
    describe_gauge READY = "ready": "1 while /readyz answers 200.";
    describe_counter DATABASE_ERRORS = "database_errors_total": "Failed database work, by task.";
    describe_gauge JOB_FAILING = "job_failing": "1 while the last try of a background job has failed.";
    describe_gauge SILENT = "account_silent": "1 while an account is listed as silent.";
    describe_gauge ATTENTION = "needs_attention": "Rows in payhook.needs_attention.";
    describe_counter STATUS_CALLS = "status_calls_total": "Status calls, by result.";
    describe_gauge STATUS_CALLS_FAILING = "status_calls_failing": "1 while an account's status calls keep failing.";
    describe_counter STATUS_CALL_CHANGES = "status_call_changes_total": "Changes that only a status call found.";
    describe_counter DELIVERIES = "deliveries_total": "Tries to forward a change, by result.";
    describe_gauge BACKLOG = "forward_backlog": "Changes that a destination has not taken.";
    describe_gauge BACKLOG_AGE = "forward_oldest_seconds": "The age of the oldest change that a destination has not taken.";
}

pub fn init() -> Result<PrometheusHandle> {
    let seconds = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0];
    let handle = PrometheusBuilder::new()
        .set_buckets_for_metric(Matcher::Suffix("_duration_seconds".into()), &seconds)?
        .set_buckets_for_metric(Matcher::Full(BATCH.into()), &[1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0])?
        .install_recorder()?;
    describe();
    counter!(DATABASE_ERRORS, "task" => "write").increment(0);
    Ok(handle)
}

pub fn request(provider: &'static str, result: &'static str, took: Duration) {
    requests(provider, result, 1);
    histogram!(LATENCY, "provider" => provider).record(took);
}

pub fn requests(provider: &'static str, result: &'static str, count: u64) {
    counter!(REQUESTS, "provider" => provider, "result" => result).increment(count);
}

pub fn outcomes(provider: &'static str, account: &str, direction: &'static str, outcome: &'static str, count: u64) {
    counter!(OUTCOMES, "provider" => provider, "account" => account.to_owned(), "direction" => direction, "outcome" => outcome).increment(count);
}

/// `place` counts from 0.
pub fn key_matches(provider: &'static str, account: &str, place: usize, count: u64) {
    counter!(KEY_MATCHES, "provider" => provider, "account" => account.to_owned(), "secret" => (place + 1).to_string())
        .increment(count);
}

pub fn connection_closed(limit: &'static str) {
    counter!(CLOSED, "limit" => limit).increment(1);
}

pub fn rejections_dropped(provider: &'static str, count: u64) {
    counter!(DROPPED, "provider" => provider).increment(count);
}

pub fn api_call(method: &'static str, route: &str, status: u16, took: Duration) {
    let route = format!("{method} {route}");
    counter!(API_CALLS, "route" => route.clone(), "status" => status.to_string()).increment(1);
    histogram!(API_LATENCY, "route" => route).record(took);
}

pub fn api_waiting(calls: usize) {
    gauge!(API_WAITING).set(calls as f64);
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

/// A background job counts as failing until a round of it has no failure.
pub fn job(task: &'static str, failure: Option<anyhow::Error>) {
    gauge!(JOB_FAILING, "job_name" => task).set(u8::from(failure.is_some()));
    failure.iter().for_each(|error| database_error(task, error));
}

/// Counts and logs it.
pub fn database_error(task: &'static str, error: &anyhow::Error) {
    counter!(DATABASE_ERRORS, "task" => task).increment(1);
    tracing::error!(task, error = crate::text::printable(&crate::text::causes(error)), "database error");
}

pub fn account(provider: &str, account: &str, is_silent: bool, calls_keep_failing: bool) {
    let labels = [("provider", provider.to_owned()), ("account", account.to_owned())];
    gauge!(SILENT, &labels).set(u8::from(is_silent));
    gauge!(STATUS_CALLS_FAILING, &labels).set(u8::from(calls_keep_failing));
}

pub fn needs_attention(provider: &str, reason: &str, rows: i64) {
    gauge!(ATTENTION, "provider" => provider.to_owned(), "reason" => reason.to_owned()).set(rows as f64);
}

pub fn status_call(provider: &'static str, result: &'static str) {
    counter!(STATUS_CALLS, "provider" => provider, "result" => result).increment(1);
}

pub fn status_call_changes(provider: &'static str, changes: u64) {
    counter!(STATUS_CALL_CHANGES, "provider" => provider).increment(changes);
}

pub fn delivery(destination: &str, result: &'static str) {
    counter!(DELIVERIES, "destination" => destination.to_owned(), "result" => result).increment(1);
}

pub fn backlog(destination: &str, changes: i64, oldest_s: f64) {
    gauge!(BACKLOG, "destination" => destination.to_owned()).set(changes as f64);
    gauge!(BACKLOG_AGE, "destination" => destination.to_owned()).set(oldest_s);
}
