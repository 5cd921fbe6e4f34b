//! The metrics of the calls that payhook makes: status calls and forwarding.

use metrics::{counter, describe_counter, describe_gauge, gauge};

const STATUS_CALLS: &str = "payhook_status_calls_total";
const STATUS_CALLS_FAILING: &str = "payhook_status_calls_failing";
const STATUS_CALL_CHANGES: &str = "payhook_status_call_changes_total";
const DELIVERIES: &str = "payhook_deliveries_total";
const BACKLOG: &str = "payhook_forward_backlog";
const BACKLOG_AGE: &str = "payhook_forward_oldest_seconds";

pub(super) fn describe() {
    describe_counter!(STATUS_CALLS, "Status calls, by result.");
    describe_gauge!(STATUS_CALLS_FAILING, "1 while an account's status calls keep failing.");
    describe_counter!(STATUS_CALL_CHANGES, "Changes that only a status call found, so their webhooks were lost.");
    describe_counter!(DELIVERIES, "Tries to forward a change, by result.");
    describe_gauge!(BACKLOG, "Changes that a destination has not taken.");
    describe_gauge!(BACKLOG_AGE, "The age of the oldest change that a destination has not taken.");
}

pub fn status_call(provider: &'static str, result: &'static str) {
    counter!(STATUS_CALLS, "provider" => provider, "result" => result).increment(1);
}

pub fn status_calls_failing(provider: &'static str, account: &str, failing: bool) {
    gauge!(STATUS_CALLS_FAILING, "provider" => provider, "account" => account.to_owned()).set(u8::from(failing));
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
