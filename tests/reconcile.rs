//! The gateway's status call: `payhook reconcile`, and the sweep inside `serve`.

use std::sync::{
    Arc,
    atomic::{AtomicU32, Ordering::SeqCst},
};

use serde_json::json;

use crate::harness::Session;
use crate::harness::{
    Db, Service, eventually,
    http::Answer,
    peer::{Peer, Reply, status},
    wire::Sender::*,
};

const NOT_FOUND: &str = r#"{"data": null, "error": {"code": "ORDER_NOT_FOUND"}}"#;

fn asked(request: &Answer) -> String {
    request.json()["merchantOrderId"].as_str().unwrap().into()
}

fn asking(gateway: &Peer) -> String {
    format!("payout_gateway.default = {{ status_url = '{}?key=url-secret', status_token = 'api-token' }}", gateway.url)
}

fn expect(db: &Db, orders: &str) {
    db.sql(&format!(
        "select payhook.expect_order('payout_gateway', 'default', r) from unnest('{{{orders}}}'::text[]) r"
    ));
}

#[test]
fn lost_webhooks_and_orders_never_created_are_found() {
    let calls = AtomicU32::new(0);
    let gateway = Peer::start(move |request| {
        let order = asked(request);
        let draft = Gateway.draft(&order, if order == "slow" { "processing" } else { "completed" });
        match &*order {
            "never" => Reply::Json(500, NOT_FOUND.into()),
            _ => Reply::Json(
                200,
                json!({ "data": draft.1, "error": null, "trace": calls.fetch_add(1, SeqCst) }).to_string(),
            ),
        }
    });
    let s = Service::start(&asking(&gateway));
    s.deliver(
        &[("open", "new"), ("slow", "processing"), ("done", "completed")]
            .map(|(order, status)| Gateway.draft(order, status).hook()),
    );
    s.deliver([&Gateway.draft("done", "new").set("id", "second").hook()]);
    expect(&s.db, "silent,never,done");
    s.cli(&["check"]).succeeded();
    assert!(gateway.seen().is_empty());

    assert!(s.cli(&["reconcile"]).succeeded().ends_with("4 asked: 2 updated, 1 not found, 0 failed.\n"));
    assert!(s.cli(&["reconcile", "--order", "slow"]).succeeded().starts_with("slow (default): unchanged"));
    assert_eq!(
        s.db.sql("select order_ref from payhook.events where source = 'status_call' order by 1"),
        "open\nsilent"
    );
    assert!(gateway.seen().iter().all(|request| request.header("authorization") == Some("api-token")));
    assert_eq!((s.reasons("never"), s.order("never", "state")), ("not_created".into(), "".into()));

    // Registering it again means that it is being sent again, so the old answer no longer holds.
    expect(&s.db, "never");
    assert_eq!(s.reasons("never"), "");
    s.cli(&["reconcile"]).succeeded();
    assert_eq!(s.reasons("never"), "not_created");
    s.deliver([&Gateway.draft("never", "new").hook()]);
    assert_eq!(s.reasons("never"), "");
}

#[test]
fn no_other_failure_proves_anything_and_the_other_orders_go_on() {
    let elsewhere = Peer::start(|_| Reply::Json(200, NOT_FOUND.into()));
    let location = elsewhere.url.clone();
    let gateway = Peer::start(move |request| match &*asked(request) {
        "a-hangs" => Reply::Hang,
        "b-html" => Reply::Json(404, "<html>ORDER_NOT_FOUND</html>".into()),
        "c-resets" => Reply::Reset,
        "d-redirects" => Reply::Raw(format!("HTTP/1.1 307 X\r\nLocation: {location}\r\nContent-Length: 0\r\n\r\n")),
        "e-endless" => Reply::Endless(200),
        "f-another" => Reply::Json(200, Gateway.paid("another").text()),
        "g-error" => {
            Reply::Json(200, json!({ "data": Gateway.paid("g-error").1, "error": { "code": "X" } }).to_string())
        }
        "h-mixed" => Reply::Json(200, NOT_FOUND.replace("null", &Gateway.paid("another").text())),
        "i-busy" => status(429),
        order => Reply::Json(200, Gateway.paid(order).text()),
    });
    let s = Service::start(&asking(&gateway));
    expect(&s.db, "a-hangs,b-html,c-resets,d-redirects,e-endless,f-another,g-error,h-mixed,i-busy,z");
    let ran = s.cli(&["reconcile"]).failed_naming("9 call(s) failed");
    assert_eq!((s.db.sql("select order_ref from payhook.events"), s.db.count("needs_attention")), ("z".into(), 0));
    assert!(elsewhere.seen().is_empty());
    let said = ran.err + &s.db.sql("select result from payhook.status_checks");
    assert!(said.contains("timed out") && !said.contains("url-secret") && !said.contains("api-token"), "{said}");
}

#[test]
fn one_replica_sweeps_and_asks_less_often_as_an_order_ages() {
    let gateway = Peer::start(|_| Reply::Json(404, NOT_FOUND.into()));
    let db = Db::without_accounts();
    let mut replicas = [0, 1].map(|_| Service::new(&db, &asking(&gateway)));
    replicas[0].cli(&["migrate"]).succeeded();
    for (order, age, last_asked) in [
        ("just-registered", "0s", "1 year"),
        ("young-due", "10 min", "3 min"),
        ("older-not-due", "1 day", "5 hours"),
        ("three-weeks-due", "21 days", "13 hours"),
        ("given-up", "31 days", "13 hours"),
    ] {
        db.sql(&format!(
            "insert into payhook.expected_orders (provider, account, order_ref, renewed_at) values ('payout_gateway', 'default', '{order}', now() - interval '{age}');
             insert into payhook.status_checks values ('payout_gateway', 'default', '{order}', now() - interval '{last_asked}', 'HTTP 500')"
        ));
    }
    replicas.iter_mut().for_each(|replica| replica.spawn(replica.command(&["serve"])));
    replicas.iter_mut().for_each(Service::wait_ready);
    eventually("the last one due is asked about", || replicas[0].reasons("young-due") == "not_created");
    assert_eq!(gateway.seen().iter().map(asked).collect::<Vec<_>>(), ["three-weeks-due", "young-due"]);
    let counted = |replica: &&Service| {
        replica.metrics().contains(r#"payhook_status_calls_total{provider="payout_gateway",result="not_found"} 2"#)
    };
    assert_eq!(replicas.iter().filter(counted).count(), 1);
}

#[test]
fn the_sweep_backs_off_for_as_long_as_the_gateway_asks() {
    let gateway = Peer::start(|_| Reply::Raw("HTTP/1.1 429 X\r\nRetry-After: 600\r\nContent-Length: 0\r\n\r\n".into()));
    let mut s = Service::new(&Db::migrated(), &asking(&gateway));
    s.cli(&["migrate"]).succeeded();
    expect(&s.db, "a,b");
    s.db.sql("update payhook.expected_orders set renewed_at = now() - interval '1 hour'");
    s.restart();
    eventually("the lease covers the wait", || s.db.leases_that_outlast("9 minutes") == 1);
    assert_eq!((gateway.seen().len(), s.terminate()), (1, Some(0)));
}

#[test]
fn a_failed_call_takes_back_an_earlier_not_found() {
    let calls = AtomicU32::new(0);
    let gateway = Peer::start(move |_| match calls.fetch_add(1, SeqCst) {
        1 => status(502),
        _ => Reply::Json(400, NOT_FOUND.into()),
    });
    let s = Service::start(&asking(&gateway));
    expect(&s.db, "a");
    s.cli(&["reconcile"]).succeeded();
    assert_eq!(s.reasons("a"), "not_created");
    s.cli(&["reconcile"]).failed_naming("HTTP 502");
    assert_eq!(s.reasons("a"), "");
    s.cli(&["reconcile"]).succeeded();
    assert_eq!(s.reasons("a"), "not_created");
}

#[test]
fn not_found_does_not_count_for_a_registration_whose_transaction_began_before_the_call() {
    let gateway = Peer::start(|_| Reply::Json(400, NOT_FOUND.into()));
    let s = Service::start(&asking(&gateway));
    expect(&s.db, "registered-before");
    for order in ["registered-before", "never-registered"] {
        let mut merchant = Session::begin(&s.db, "select 1");
        s.cli(&["reconcile", "--order", order]).succeeded();
        assert_eq!(s.reasons(order), if order == "registered-before" { "not_created" } else { "" });
        merchant.run(&format!("select payhook.expect_order('payout_gateway', 'default', '{order}'); commit"));
        assert_eq!(s.reasons(order), "");
    }
}

#[test]
fn a_slow_not_found_does_not_replace_the_result_of_a_later_call() {
    let calls = Arc::new(AtomicU32::new(0));
    let counted = calls.clone();
    let gateway = Peer::start(move |_| match counted.fetch_add(1, SeqCst) {
        0 => {
            eventually("the later call is recorded", || counted.load(SeqCst) == 3);
            Reply::Json(400, NOT_FOUND.into())
        }
        _ => status(502),
    });
    let s = Service::start(&asking(&gateway));
    expect(&s.db, "a");
    std::thread::scope(|scope| {
        let slow = scope.spawn(|| s.cli(&["reconcile"]).succeeded());
        eventually("the first call is under way", || calls.load(SeqCst) == 1);
        s.cli(&["reconcile"]).failed_naming("HTTP 502");
        calls.fetch_add(1, SeqCst);
        assert!(slow.join().unwrap().contains("1 not found"));
    });
    assert_eq!((s.reasons("a"), s.db.sql("select result from payhook.status_checks")), ("".into(), "HTTP 502".into()));
}

#[test]
fn not_found_does_not_count_for_an_order_that_was_resent_while_it_waited_its_turn() {
    let db = Db::without_accounts();
    let merchant = std::sync::Mutex::new(Some(db.clone()));
    let gateway = Peer::start(move |_| {
        merchant.lock().unwrap().take().inspect(|db| expect(db, "resent"));
        Reply::Json(404, NOT_FOUND.into())
    });
    let s = Service::new(&db, &asking(&gateway));
    s.cli(&["migrate"]).succeeded();
    expect(&db, "first,resent");
    assert!(s.cli(&["reconcile"]).succeeded().contains("2 not found"));
    assert_eq!([s.reasons("first"), s.reasons("resent")], ["not_created", ""]);
}
