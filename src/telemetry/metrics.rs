//! Every metric. Labels are fixed words or names from the configuration, never a caller's text.

use anyhow::Result;
use metrics::{
    Counter, Gauge, Histogram, SharedString, counter, describe_counter, describe_gauge, describe_histogram, gauge,
    histogram,
};
use metrics_exporter_prometheus::{Matcher, PrometheusBuilder, PrometheusHandle};

/// The label `provider` of a POST that has no provider's route or signature.
pub const NO_PROVIDER: &str = "none";

/// Gives each metric its help text, and a function of its name that takes its labels.
macro_rules! declare {
    ($($kind:ident, $make:ident, $describe:ident { $($name:ident($($label:ident),*): $help:literal;)+ })+) => {
        $($(pub fn $name($($label: impl Into<SharedString>),*) -> $kind {
            $make!(concat!("payhook_", stringify!($name)) $(, stringify!($label) => $label.into())*)
        })+)+

        fn describe() {
            $($($describe!(concat!("payhook_", stringify!($name)), $help);)+)+
        }
    };
}

declare! {
    Counter, counter, describe_counter {
        requests_total(provider, result): "Webhooks, by provider and result: stored, duplicate, or an error code.";
        outcomes_total(provider, account, direction, outcome): "Payments that a webhook or a status call first made paid, or declined.";
        secret_matches_total(provider, account, secret): "Genuine webhooks, by the place, from 1, of the key that matched.";
        connections_closed_total(limit): "Connections closed for passing a limit.";
        rejections_dropped_total(provider): "Refusals that were counted but not kept in payhook.rejections.";
        api_requests_total(route, status): "Calls of the application's API, by route and status.";
        database_errors_total(task): "Failed database work, by task.";
        status_calls_total(provider, result): "Status calls, by result.";
        status_call_changes_total(provider): "Changes that only a status call found.";
        deliveries_total(destination, result): "Tries to forward a change, by result.";
    }
    Gauge, gauge, describe_gauge {
        api_waiting(): "Calls that are waiting for a change.";
        queue_depth(): "Messages waiting for a transaction.";
        ready(): "1 while /readyz answers 200.";
        job_failing(job_name): "1 while the last try of a background job has failed.";
        account_silent(provider, account): "1 while an account is listed as silent.";
        needs_attention(provider, reason): "Rows in payhook.needs_attention.";
        status_calls_failing(provider, account): "1 while an account's status calls keep failing.";
        forward_backlog(destination): "Changes that a destination has not taken.";
        forward_oldest_seconds(destination): "The age of the oldest change that a destination has not taken.";
    }
    Histogram, histogram, describe_histogram {
        request_duration_seconds(provider): "From a webhook's headers to its answer.";
        api_request_duration_seconds(route): "The time to answer a call, with any wait for a change.";
        batch_size(): "Messages in each committed transaction.";
    }
}

pub fn init() -> Result<PrometheusHandle> {
    let seconds = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0];
    let handle = PrometheusBuilder::new()
        .set_buckets_for_metric(Matcher::Suffix("_seconds".into()), &seconds)?
        .set_buckets_for_metric(Matcher::Suffix("_size".into()), &[1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0])?
        .install_recorder()?;
    describe();
    database_errors_total("write").increment(0);
    Ok(handle)
}

/// A background job counts as failing until a round of it has no failure.
pub fn job(task: &'static str, failure: Option<anyhow::Error>) {
    job_failing(task).set(u8::from(failure.is_some()));
    failure.iter().for_each(|error| database_error(task, error));
}

/// Counts and logs it.
pub fn database_error(task: &'static str, error: &anyhow::Error) {
    database_errors_total(task).increment(1);
    tracing::error!(task, error = crate::text::printable(&crate::text::causes(error)), "database error");
}
