//! What an operator's forms do.

use std::{
    process::Stdio,
    sync::{
        Arc,
        atomic::{AtomicU16, Ordering::SeqCst},
    },
};

use super::visitor::{ANA, USERS, Visitor, addresses, refs};
use crate::harness::{
    Process, Service, eventually,
    peer::{Peer, Reply, status},
    wire::Sender::*,
};

const NOTE: &[(&str, &str)] = &[("note", "Looked into it")];

#[test]
fn acknowledging_hides_only_what_was_on_the_page() {
    let s = Service::start(USERS);
    let ana = Visitor::new(&s, ANA);
    s.deliver(&["one", "two", "three"].map(|body| Convergegate.sign(body)));
    s.deliver([&Pagsmile.sign("four")]);
    let page = ana.page("/attention");
    assert!(ana.submit(&addresses(&page, "/acknowledge?")[1], NOTE).contains("Acknowledged 1 problem."));
    assert_eq!(s.db.sql("select event_id from payhook.needs_attention order by 1"), "1\n3\n4");
    assert!(ana.submit(&addresses(&page, "/acknowledge?")[1], NOTE).contains("Nothing was acknowledged"));

    s.deliver([&Convergegate.sign("later")]);
    assert!(ana.submit(&addresses(&page, "/acknowledge-all?")[0], NOTE).contains("Acknowledged 3 problems. The rest"));
    assert_eq!(s.db.sql("select event_id from payhook.needs_attention"), "5");
    assert_eq!(s.db.count("acknowledgements where acknowledged_by = 'ana' and note = 'Looked into it'"), 4);
}

#[test]
fn more_rows_than_a_page_shows_are_acknowledged_only_as_they_were_counted() {
    let s = Service::start(USERS);
    let ana = Visitor::new(&s, ANA);
    s.deliver(&Vec::from_iter((0..13).map(|n| Pagsmile.draft(&n.to_string(), "DISPUTE").hook())));
    let forms = || addresses(&ana.page("/attention"), "/acknowledge-all?");
    let stale = forms();
    s.deliver([&Pagsmile.draft("12", "CHARGEBACK").hook()]);
    assert!(ana.submit(&stale[1], NOTE).contains("Nothing was acknowledged"));
    let fresh = forms();
    s.deliver([&Pagsmile.draft("later", "DISPUTE").hook()]);
    assert!(ana.submit(&fresh[1], NOTE).contains("Acknowledged 13 problems."));
    assert_eq!(s.db.sql("select order_ref from payhook.needs_attention"), "later");
}

#[test]
fn a_form_is_refused_once_what_it_showed_has_changed() {
    let s = Service::start(USERS);
    let ana = Visitor::new(&s, ANA);
    s.deliver([&Pagsmile.paid("a").hook()]);
    s.db.sql("select payhook.expect_order('pagsmile', 'default', 'a', 101, 'BRL')");
    let (order, void) = (ana.page("/order?ref=a"), ana.page("/void?id=1"));
    s.db.sql("select payhook.expect_order('pagsmile', 'default', 'a', 900, 'BRL')");
    s.deliver([&Pagsmile.draft("a", "REFUSED").hook()]);

    assert_eq!(ana.post(&addresses(&order, "/clear?")[0], NOTE).status, 409);
    assert_eq!(ana.post(&addresses(&void, "/void?")[0], NOTE).status, 409);
    assert!(ana.submit(&addresses(&order, "/acknowledge?")[0], NOTE).contains("Nothing was acknowledged"));
    assert_eq!(s.order("a", "state, cleared"), "succeeded|f");
    assert_eq!(s.reasons("a"), "amount_mismatch conflicting_statuses");
}

#[test]
fn a_total_that_changes_while_an_order_is_being_cleared_is_not_overruled() {
    let s = Service::start(USERS);
    let ana = Visitor::new(&s, ANA);
    s.deliver([&Pagsmile.paid("a").hook()]);
    s.db.sql("select payhook.expect_order('pagsmile', 'default', 'a', 101)");
    let clear = addresses(&ana.page("/order?ref=a"), "/clear?").remove(0);
    // The lock lets the console read the order, and stops it as it begins to clear.
    let lock = "begin; lock payhook.clearances in share mode; select pg_sleep(60)";
    let _holder = Process::spawn(s.db.psql().args(["-c", lock]).stdout(Stdio::null()).stderr(Stdio::null()));
    let sessions = |waiting: &str| {
        format!("from pg_stat_activity where datname = current_database() and wait_event = '{waiting}'")
    };
    let until =
        |waiting| eventually("a session waits", || s.db.sql(&format!("select count(*) {}", sessions(waiting))) == "1");
    until("PgSleep");
    std::thread::scope(|scope| {
        let answer = scope.spawn(|| ana.post(&clear, NOTE));
        until("relation");
        s.db.sql("select payhook.expect_order('pagsmile', 'default', 'a', 900)");
        s.db.sql(&format!("select pg_terminate_backend(pid) {}", sessions("PgSleep")));
        assert_eq!(answer.join().unwrap().status, 409);
    });
    assert_eq!((s.order("a", "cleared").as_str(), s.db.count("acknowledgements")), ("f", 0));
}

#[test]
fn a_void_of_a_locked_payment_names_the_lock_and_waits_out_a_short_one() {
    let s = Service::start(USERS);
    let ana = Visitor::new(&s, ANA);
    s.deliver([&Pagsmile.paid("a").hook()]);
    let lock = "begin; select from payhook.payments for update; select pg_sleep(60)";
    let _holder = Process::spawn(s.db.psql().args(["-c", lock]).stdout(Stdio::null()).stderr(Stdio::null()));
    let holder = "from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'";
    eventually("the row is locked", || s.db.sql(&format!("select count(*) {holder}")) == "1");
    let refused = ana.get("/void?id=1");
    assert!(refused.status == 409 && refused.body.contains("has this payment locked"), "{refused:?}");
    std::thread::scope(|scope| {
        scope.spawn(|| s.db.sql(&format!("select pg_sleep(0.2); select pg_terminate_backend(pid) {holder}")));
        assert!(ana.page("/void?id=1").contains("What will change"));
    });
}

#[test]
fn an_order_is_found_by_its_payment_its_registration_or_its_void_event() {
    let s = Service::start(USERS);
    let ana = Visitor::new(&s, ANA);
    s.deliver([&Pagsmile.paid("a").hook(), &Pagsmile.draft("a", "REFUNDED").refund("r-1", "30").hook()]);
    assert_eq!(ana.get("/order?ref=pa").header("location"), Some("/order?ref=a&provider=pagsmile&account=default"));
    let page = ana.page("/order?ref=a");
    assert!(["partially refunded", "r-1", "30.00"].iter().all(|words| page.contains(words)), "{page}");

    s.db.sql("select payhook.expect_order('pagsmile', 'default', 'b', 1234.5, 'BRL')");
    let page = ana.page("/order?ref=b");
    assert!(page.contains("no provider has reported") && page.contains("1,234.50"), "{page}");

    s.deliver([&Pagsmile.paid("c").hook()]);
    let preview = ana.page("/void?id=3");
    assert!(preview.contains("no attempt, so not cleared"), "{preview}");
    let voided = ana.submit(&addresses(&preview, "/void?")[0], NOTE);
    let undo = ana.page(&addresses(&voided, "/undo?")[0]);
    assert!(ana.submit(&addresses(&undo, "/undo?")[0], NOTE).contains("It can be treated as paid in full"));
}

#[test]
fn the_provider_is_asked_now_and_a_failed_call_changes_nothing() {
    let code = Arc::new(AtomicU16::new(401));
    let answered = code.clone();
    let gateway = Peer::start(move |_| match answered.load(SeqCst) {
        200 => Reply::Json(200, format!(r#"{{"data":{},"error":null}}"#, Gateway.paid("a").text())),
        code => status(code),
    });
    let s = Service::start(&format!(
        "{USERS}payout_gateway.default = {{ status_url = '{}', status_token = 't' }}",
        gateway.url
    ));
    let ana = Visitor::new(&s, ANA);
    s.deliver([&Gateway.draft("a", "processing").hook(), &Pagsmile.paid("b").hook()]);
    assert!(addresses(&ana.page("/order?ref=b"), "/ask?").is_empty());

    let ask = &addresses(&ana.page("/order?ref=a"), "/ask?")[0];
    let failed = ana.post(ask, &[]);
    assert!(failed.status == 502 && failed.body.contains("401"), "{failed:?}");
    assert_eq!(s.order("a", "state"), "processing");
    assert!(ana.page("/").contains("401"));
    code.store(200, SeqCst);
    eventually("the provider may be called again", || ana.post(ask, &[]).status == 303);
    assert_eq!(s.order("a", "state"), "succeeded");
    assert!(ana.submit(ask, &[]).contains("had nothing new"));
}

#[test]
fn a_failing_delivery_is_shown_retried_and_sent_again() {
    let code = Arc::new(AtomicU16::new(503));
    let answered = code.clone();
    let shop = Peer::start(move |_| status(answered.load(SeqCst)));
    let s = Service::start(&format!("{USERS}forward.shop = {{ url = '{}', secrets = ['whsec_c2VjcmV0'] }}", shop.url));
    let ana = Visitor::new(&s, ANA);
    s.deliver([&Pagsmile.paid("a").hook()]);
    eventually("it has failed", || s.db.put_off_retries() == 1);
    let page = ana.page("/deliveries");
    assert!(refs(&page) == ["a"] && page.contains("503") && page.contains("failing"), "{page}");
    assert!(ana.page("/order?ref=a").contains("is waiting for") && ana.page("/").contains("are failing"));

    code.store(200, SeqCst);
    assert!(ana.submit(&addresses(&page, "/retry?")[0], &[]).contains("all that is waiting follows"));
    eventually("it is taken", || ana.page("/deliveries").contains("up to date"));
    let calls = shop.seen().len();
    let resent = ana.submit(&addresses(&page, "/resend?")[0], &[("since", "2020-01-01T00:00")]);
    assert!(resent.contains("1 change will be sent again"));
    eventually("it comes again", || shop.seen().len() > calls);
}
