//! Logs, metrics and `payhook order`.

use serde_json::Value;

use crate::harness::{
    Db, Service, eventually,
    wire::{EMAIL, KEY, Sender::*, TOKEN},
};

#[test]
fn logs_are_json_that_names_each_request_and_holds_nothing_private() {
    let mut s = Service::new(&Db::new(), "");
    s.env.push(("RUST_LOG", "trace".into()));
    s.restart();
    let hook = Pagsmile.paid("a").hook();
    let stored = s.post(&hook);
    s.deliver([&Gateway.paid("b").hook(), &Pagsmile.sign(&hook.body[1..])]);
    s.post(&Pagsmile.sign_with("other", hook.body.clone()));
    s.post(&hook.at(&format!("/webhooks/payout-gateway/{TOKEN}")));
    assert_eq!(s.terminate(), Some(0));
    let log = s.log();
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let line = lines.iter().find(|line| line["request_id"].as_str() == stored.header("x-request-id")).unwrap();
    assert_eq!([&line["provider"], &line["account"], &line["result"]], ["pagsmile", "default", "stored"]);
    assert!(lines.iter().any(|line| line["result"] == "invalid_signature"));
    for private in [KEY, TOKEN, EMAIL, s.db.url.split(':').nth(2).unwrap()] {
        assert!(!log.contains(private), "{private} is in the log");
    }
}

#[test]
fn metrics_are_on_the_admin_port_and_hold_no_callers_text() {
    let s = Service::start("");
    let hook = Pagsmile.draft("a", "DISPUTE").hook();
    s.deliver([&hook, &hook]);
    s.post(&hook.at("/webhooks/pagsmile/made-up"));
    let metrics = s.metrics();
    for line in [
        r#"payhook_requests_total{provider="pagsmile",result="stored"} 1"#,
        r#"payhook_requests_total{provider="pagsmile",result="duplicate"} 1"#,
        r#"payhook_requests_total{provider="pagsmile",result="unknown_account"} 1"#,
        r#"payhook_request_duration_seconds_count{provider="pagsmile"} 3"#,
        "payhook_batch_size_count 2",
        "payhook_queue_depth 0",
        "payhook_ready 1",
    ] {
        assert!(metrics.contains(line) && !metrics.contains("made-up"), "{line} is not in {metrics}");
    }
    assert_eq!(s.status_of("/metrics"), Some(404));
    let disputed = |rows| {
        s.metrics().contains(&format!(r#"payhook_needs_attention{{provider="pagsmile",reason="disputed"}} {rows}"#))
    };
    eventually("the gauge shows the dispute", || disputed(1));
    s.deliver([&Pagsmile.draft("a", "CHARGEBACK_REVERSED").hook()]);
    eventually("the gauge falls to 0", || disputed(0));
}

#[test]
fn order_tells_the_whole_story_and_a_providers_text_cannot_drive_the_terminal() {
    let s = Service::start("");
    let hostile = "\u{1b}[2J\u{9b}\u{202e}\nforged";
    s.deliver([
        &Convergegate.draft("a", "DECLINED").set("id", "first").set("errorMessage", hostile).hook(),
        &Convergegate.paid("a").hook(),
        &Convergegate.draft("a", "DECLINED").refund("refund-1", "0.10").hook(),
        &Convergegate.paid("orphan").refund("refund-2", "1").hook(),
    ]);
    let (shown, json) = (s.cli(&["order", "a"]).succeeded(), s.cli(&["order", "a", "--json"]).succeeded());
    for word in ["succeeded", "100.00", "PLN", "first", "refund-1", "DECLINED", "webhook", "refund_failed"] {
        assert!(shown.contains(word), "{word} is not in {shown}");
    }
    for text in [&shown, &json] {
        assert!(!text.contains(['\u{1b}', '\u{9b}', '\u{202e}']) && !text.contains("\nforged"));
    }
    let story: Value = serde_json::from_str(&json).unwrap();
    assert_eq!([&story["payments"][0]["error_message"], &story["refunds"][0]["amount"]], [hostile, "0.10"]);
    assert_eq!((story["orders"][0]["attempts"].as_u64(), story["events"].as_array().unwrap().len()), (Some(2), 3));
    assert!(s.cli(&["order", "porphan"]).succeeded().contains("refund_without_payment"));
    s.cli(&["order", "a", "--provider", "pis"]).failed_naming("no order");
}
