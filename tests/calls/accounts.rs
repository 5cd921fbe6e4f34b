//! What holds for any account's status calls: settings, the proxy, pacing, metrics, and calls on demand.

use std::time::Duration;

use super::{
    migrated,
    stand_ins::{PaymentList, asking_convergegate, asking_pagsmile, pagsmile_answer},
};
use crate::harness::{
    Db, Service, eventually,
    peer::{Peer, Reply, status},
    wire::Sender::*,
};

#[test]
fn a_mistake_in_the_settings_of_a_call_is_named() {
    let db = Db::new();
    let forward = |more| format!("forward.shop = {{ url = 'http://127.0.0.1:1', secrets = 'whsec_AQ==', {more} }}");
    let convergegate = |more| format!("convergegate.default = {{ status_url = 'http://127.0.0.1:1', {more} }}");
    for (settings, named) in [
        ("pagsmile.default = { status_url = 'http://127.0.0.1:1', status_token = 'hunter2' }".into(), "app_id"),
        ("pagsmile.default.app_id = '1:hunter2'".into(), "app_id"),
        ("pagsmile.default.status_proxy = 'http://u:hunter2@127.0.0.1:1'".into(), "status_url"),
        (convergegate("status_token = 'k', status_proxy = 'socks5://u:hunter2@127.0.0.1:1'"), "status_proxy"),
        (convergegate("status_token = 'k', status_proxy = 'http://u:hunter2@egress.invalid'"), "status_proxy"),
        (convergegate("status_token = \"hunter2\\nx\""), "status_token"),
        (forward("timeout = '0s'"), "timeout"),
        (forward("timeout = '1h'"), "timeout"),
        (forward("max_calls = 0"), "max_calls"),
    ] {
        assert!(!Service::new(&db, &settings).cli(&["check"]).failed_naming(named).err.contains("hunter2"));
    }
    let weak = Service::new(&db, &forward("timeout = '5s'")).cli(&["check"]);
    assert!(weak.ok && weak.err.contains("forward.shop.secrets: a key under 24 bytes"), "{weak:?}");
}

#[test]
fn status_calls_go_through_status_proxy_and_through_no_other() {
    let (direct, from_environment) = (Peer::start(|_| status(500)), Peer::start(|_| status(500)));
    let proxy = PaymentList::new(3).serve();
    let through = format!(", status_proxy = '{}' }}", proxy.url.replace("//", "//user:secret@"));
    let mut s = migrated(&asking_convergegate(&direct).replace(" }", &through));
    s.env = vec![("ALL_PROXY", from_environment.url.clone()), ("NO_PROXY", "127.0.0.1".into())];
    s.cli(&["reconcile"]).succeeded();
    let [request] = &proxy.seen()[..] else { panic!("{:?}", proxy.seen()) };
    assert!(request.header("request-line").unwrap().starts_with(&format!("GET {}api/v1/payments?", direct.url)));
    assert_eq!(request.header("proxy-authorization"), Some("Basic dXNlcjpzZWNyZXQ="));

    // An https URL is tunnelled, so the proxy never sees the key.
    s.configure(&asking_convergegate(&direct).replace("http:", "https:").replace(" }", &through));
    s.cli(&["reconcile", "--order", "a"]).failed_naming("call(s) failed");
    let tunnel = &proxy.seen()[1];
    assert!(tunnel.header("request-line").unwrap().starts_with("CONNECT ") && tunnel.header("authorization").is_none());
    assert!(direct.seen().is_empty() && from_environment.seen().is_empty());
}

#[test]
fn calls_rest_longer_after_each_failure_and_obey_retry_after() {
    let peer = Peer::start(|request| match request.json()["out_trade_no"].as_str().unwrap() {
        "3" => Reply::Raw("HTTP/1.1 429 X\r\nRetry-After: 3\r\nContent-Length: 0\r\n\r\n".into()),
        _ => status(503),
    });
    let s = migrated(&asking_pagsmile(&peer));
    s.db.sql("select payhook.expect_order('pagsmile', 'default', n::text) from generate_series(1, 4) n");
    s.cli(&["reconcile"]).failed_naming("4 call(s) failed");
    let gaps: Vec<_> = peer.times().windows(2).map(|pair| pair[1] - pair[0]).collect();
    let least = [400, 800, 3000].map(Duration::from_millis);
    assert!(gaps.len() == 3 && gaps.iter().zip(least).all(|(gap, least)| *gap >= least), "{gaps:?}");
}

#[test]
fn serve_counts_lost_webhooks_and_shows_an_account_whose_calls_keep_failing() {
    let (list, pagsmile) =
        (PaymentList::new(9), Peer::start(|request| pagsmile_answer(request, |_| Some("SUCCESS".into()))));
    list.put(Convergegate.paid("lost"), 0, 0);
    list.put(Convergegate.draft("never-announced", "CHECKOUT"), 0, 0);
    let mistyped = asking_pagsmile(&pagsmile).replace("query-key", "mistyped");
    let mut s = migrated(&(mistyped + &asking_convergegate(&list.serve())));
    s.db.sql(
        "select payhook.expect_order('pagsmile', 'default', n::text) from generate_series(1, 3) n;
         update payhook.expected_orders set renewed_at = now() - interval '1 hour'",
    );
    s.restart();
    let shows = |s: &Service, line: &str| eventually(line, || s.metrics().lines().any(|shown| shown == line));
    shows(&s, r#"payhook_status_calls_failing{provider="pagsmile",account="default"} 1"#);
    shows(&s, r#"payhook_status_calls_failing{provider="convergegate",account="default"} 0"#);
    eventually("the list is read", || s.db.count("orders") == 2);
    shows(&s, r#"payhook_status_call_changes_total{provider="convergegate"} 1"#);
    shows(&s, r#"payhook_status_call_changes_total{provider="pagsmile"} 0"#);

    let (role, reader) = s.db.as_new_role("reader");
    s.db.sql(&format!("select payhook.grant_access('{role}', 'reader')"));
    let failing = reader.sql("select provider, failures, result from payhook.status_calls where failing");
    assert!(failing.starts_with("pagsmile|3|HTTP 400: code 40002, sub_code invalid-signature"), "{failing}");
    assert!(!s.log().contains("mistyped"));

    s.configure(&asking_pagsmile(&pagsmile));
    s.cli(&["reconcile", "--provider", "pagsmile"]).succeeded();
    shows(&s, r#"payhook_status_calls_failing{provider="pagsmile",account="default"} 0"#);
}

#[test]
fn check_tries_each_accounts_credentials_once_when_asked_and_stores_nothing() {
    let list = PaymentList::new(9);
    list.put(Convergegate.paid("a"), 0, 0);
    let peers = [
        Peer::start(|request| pagsmile_answer(request, |_| None)),
        Peer::start(move |request| list.answer(request, "referenceId.eq")),
        Peer::start(|request| match request.header("authorization") {
            Some("api-key") => Reply::Json(400, r#"{"error": {"code": "ORDER_NOT_FOUND"}}"#.into()),
            _ => status(401),
        }),
    ];
    let gateway = format!("payout_gateway.default = {{ status_url = '{}', status_token = 'api-key' }}", peers[2].url);
    let settings = asking_pagsmile(&peers[0]) + &asking_convergegate(&peers[1]) + &gateway;
    let s = migrated(&settings);
    s.cli(&["check"]).succeeded();
    assert_eq!(s.cli(&["check", "--call"]).succeeded().matches("its status call works").count(), 3);
    assert_eq!(peers.each_ref().map(|peer| peer.seen().len()), [1; 3]);
    s.configure(&settings.replace("-key", "-mistyped"));
    s.cli(&["check", "--call"]).failed_naming("3 status call(s) failed").failed_naming("invalid-signature");
    assert_eq!(["events", "status_checks", "status_calls", "list_markers"].map(|name| s.db.count(name)), [0; 4]);
}
