//! The metrics of the calls that payhook makes: status calls and forwarding.

use metrics::{counter, describe_counter, describe_gauge, gauge};

const STATUS_CALLS: &str = "payhook_status_calls_total";
const DELIVERIES: &str = "payhook_deliveries_total";
const BACKLOG: &str = "payhook_forward_backlog";
const BACKLOG_AGE: &str = "payhook_forward_oldest_seconds";

pub(super) fn describe() {
    describe_counter!(STATUS_CALLS, "Status calls, by result.");
    describe_counter!(DELIVERIES, "Tries to forward a change, by result.");
    describe_gauge!(BACKLOG, "Changes that a destination has not taken.");
    describe_gauge!(BACKLOG_AGE, "The age of the oldest change that a destination has not taken.");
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
