//! Pagsmile's query and Convergegate's list, as their documentation describes them.

use std::sync::{Arc, Mutex};

use base64::{Engine, engine::general_purpose::STANDARD};
use jiff::{SignedDuration, Timestamp, civil::DateTime, tz::TimeZone};
use serde_json::json;

use crate::harness::{
    http::Answer,
    peer::{Peer, Reply, parameter},
    wire::Draft,
};

const APP_ID: &str = "1600000000000001";

pub fn asking_pagsmile(peer: &Peer) -> String {
    format!(
        "pagsmile.default = {{ status_url = '{}trade/query', app_id = '{APP_ID}', status_token = 'query-key' }}\n",
        peer.url
    )
}

pub fn asking_convergegate(peer: &Peer) -> String {
    format!("convergegate.default = {{ status_url = '{}api/v1/payments', status_token = 'shop-api-key' }}\n", peer.url)
}

pub fn pagsmile_error(code: &str, sub_code: &str) -> Reply {
    Reply::Json(400, json!({ "code": code, "msg": "Business Failed", "sub_code": sub_code, "sub_msg": "" }).to_string())
}

/// `status_of` gives an order's trade status. The sub-code for a trade that does not exist is made up.
pub fn pagsmile_answer(request: &Answer, status_of: impl FnOnce(&str) -> Option<String>) -> Reply {
    let question = request.json();
    if request.header("authorization") != Some(&format!("Basic {}", STANDARD.encode(format!("{APP_ID}:query-key")))) {
        return pagsmile_error("40002", "invalid-signature");
    }
    let sent = utc("%Y-%m-%d %H:%M:%S", question["timestamp"].as_str().unwrap());
    if question["app_id"] != APP_ID || Timestamp::now().duration_since(sent).abs() > SignedDuration::from_mins(5) {
        return pagsmile_error("40002", "app-not-match");
    }
    let order = question["out_trade_no"].as_str().unwrap();
    let Some(status) = status_of(order) else { return pagsmile_error("40002", "no-such-trade") };
    let answer = json!({
        "code": "10000", "msg": "Success", "trade_no": format!("p{order}"), "out_trade_no": order, "trade_status": status,
        "order_amount": "100", "order_currency": "BRL", "update_time": question["timestamp"],
    });
    Reply::Json(200, answer.to_string())
}

struct Listed {
    payment: Draft,
    created: Timestamp,
    updated: Timestamp,
}

/// Convergegate's payments. A page has `page_size` at most, whatever limit is asked for.
#[derive(Clone)]
pub struct PaymentList {
    payments: Arc<Mutex<Vec<Listed>>>,
    page_size: usize,
}

impl PaymentList {
    pub fn new(page_size: usize) -> Self {
        Self { payments: Arc::default(), page_size }
    }

    /// Adds a payment, or replaces the one with its id.
    pub fn put(&self, payment: Draft, created_hours_ago: i64, updated_hours_ago: i64) {
        let mut payments = self.payments.lock().unwrap();
        payments.retain(|listed| listed.payment.1["id"] != payment.1["id"]);
        payments.push(Listed { payment, created: hours_ago(created_hours_ago), updated: hours_ago(updated_hours_ago) });
    }

    pub fn answer(&self, request: &Answer, ignored: &str) -> Reply {
        if request.header("authorization") != Some("Bearer shop-api-key") {
            return Reply::Json(401, r#"{"status": 401, "error": "Unauthorized"}"#.into());
        }
        let get = |name: &str| parameter(request, name).filter(|_| name != ignored);
        let time = |name| get(name).map(|text| utc("%Y-%m-%dT%H:%M:%S", &text));
        let (created, updated) = (time("created.gte").unwrap_or(hours_ago(24)), time("updated.gte"));
        let (order, payments) = (get("referenceId.eq"), self.payments.lock().unwrap());
        let mut found: Vec<_> = (payments.iter())
            .filter(|listed| listed.created >= created && Some(listed.updated) >= updated)
            .filter(|listed| order.as_ref().is_none_or(|order| listed.payment.1["referenceId"] == *order))
            .collect();
        found.sort_by_key(|listed| std::cmp::Reverse(listed.created));
        let number = |name| get(name).map(|text| text.parse::<usize>().unwrap());
        let (offset, limit) = (number("offset").unwrap_or(0), number("limit").unwrap_or(50).min(self.page_size));
        let page: Vec<_> = found.iter().skip(offset).take(limit).map(|listed| listed.payment.text()).collect();
        let result = if page.is_empty() { "null".into() } else { format!("[{}]", page.join(",")) };
        Reply::Json(
            200,
            format!(r#"{{"status": 200, "hasMore": {}, "result": {result}}}"#, offset + limit < found.len()),
        )
    }

    pub fn serve(&self) -> Peer {
        let list = self.clone();
        Peer::start(move |request| list.answer(request, ""))
    }
}

fn hours_ago(hours: i64) -> Timestamp {
    Timestamp::now() - SignedDuration::from_hours(hours)
}

fn utc(format: &str, text: &str) -> Timestamp {
    TimeZone::UTC.to_timestamp(DateTime::strptime(format, text).unwrap()).unwrap()
}
