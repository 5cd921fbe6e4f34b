//! Forwarding spares an application that is slow or down, and bad changes delay no others.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    thread::sleep,
    time::Duration,
};

use super::{import, migrated};
use crate::harness::{
    Service, eventually,
    http::Answer,
    peer::{Peer, Reply, status},
    wire::Sender::*,
};

fn order_of(request: &Answer) -> String {
    request.json()["data"]["order_ref"].as_str().unwrap().into()
}

pub fn with_backlog(settings: &str, changes: usize) -> Service {
    let s = migrated(settings);
    import(&s, "pagsmile", (0..changes).map(|n| Pagsmile.paid(&n.to_string())));
    s
}

#[test]
fn a_call_that_outlasts_a_leases_margin_is_made_once_by_two_replicas() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counted = calls.clone();
    let shop = Peer::start(move |_| {
        counted.fetch_add(1, SeqCst);
        sleep(Duration::from_secs(7));
        status(200)
    });
    let s = with_backlog(&shop.as_destination(), 1).started();
    let _other = Service::new(&s.db, &shop.as_destination()).started();
    eventually("it is delivered", || s.db.count("deliveries") == 0);
    assert_eq!(calls.load(SeqCst), 1);
}

#[test]
fn retry_after_is_obeyed_up_to_an_hour_and_even_when_other_changes_succeed() {
    let shop = Peer::start(|request| {
        let wait = match &*order_of(request) {
            "0" => "600".into(),
            "1" => httpdate::fmt_http_date(std::time::SystemTime::now() + Duration::from_secs(1210)),
            "2" => "99999999999".into(),
            _ => return status(200),
        };
        Reply::Raw(format!("HTTP/1.1 503 X\r\nRetry-After: {wait}\r\nContent-Length: 0\r\n\r\n"))
    });
    let s = with_backlog(&shop.as_destination(), 3).started();
    eventually("each has failed", || s.db.count("deliveries where attempts = 1") == 3);
    s.deliver([&Pagsmile.paid("good").hook()]);
    eventually("the good one is delivered", || s.db.count("deliveries") == 3);
    let waits = "deliveries join (values ('0', 9, 11), ('1', 19, 23), ('2', 59, 60)) w (order_ref, least, most) using (order_ref)
        where extract(epoch from next_attempt_at - now()) / 60 between w.least and w.most";
    assert_eq!((s.db.count(waits), shop.seen().len()), (3, 4));
}

#[test]
fn a_dead_application_is_probed_with_the_newest_change_and_then_gets_the_whole_backlog() {
    let is_up = Arc::new(AtomicBool::new(false));
    let up = is_up.clone();
    let shop = Peer::start(move |_| status(if up.load(SeqCst) { 200 } else { 503 }));
    let s = with_backlog(&shop.as_destination(), 1000).started();
    let calls_within = |span| shop.times().iter().filter(|came| came.elapsed() < span).count();
    eventually("only probes come", || {
        shop.times().first().is_some_and(|first| first.elapsed() > Duration::from_secs(6))
            && (1..=6).contains(&calls_within(Duration::from_secs(5)))
    });
    s.deliver([&Pagsmile.paid("newest").hook()]);
    eventually("the newest change is tried", || shop.seen().iter().any(|request| order_of(request) == "newest"));
    assert!(s.db.count("deliveries where attempts = 0") > 300);

    s.db.put_off_retries();
    is_up.store(true, SeqCst);
    eventually("all are delivered", || s.db.count("deliveries") == 0);
}

#[test]
fn hundreds_of_changes_that_hang_delay_no_other_until_they_time_out() {
    let shop = Peer::start(|request| if order_of(request).starts_with("good") { status(200) } else { Reply::Hang });
    let s = with_backlog(&(shop.as_destination() + "timeout = '2m'"), 300);
    import(&s, "pagsmile", [Pagsmile.paid("good-behind-300")]);
    import(&s, "pagsmile", (300..700).map(|n| Pagsmile.paid(&n.to_string())));
    let s = s.started();
    eventually("the first good one is delivered", || s.db.count("deliveries") == 700);
    eventually("hanging calls fill every ordinary place", || shop.times().len() > 448);
    s.deliver(&(0..20).map(|n| Pagsmile.paid(&format!("good-{n}")).hook()).collect::<Vec<_>>());
    eventually("the later good ones are delivered", || s.db.count("deliveries") == 700);
    assert_eq!(s.db.count("deliveries where attempts > 0"), 0);
}

#[test]
fn max_calls_is_never_exceeded() {
    let shop = Peer::start(|_| Reply::Hang);
    let s = with_backlog(&(shop.as_destination() + "max_calls = 3\ntimeout = '2m'"), 9).started();
    eventually("three calls come", || shop.times().len() == 3);
    // Several probes would be due in this time.
    sleep(Duration::from_secs(3));
    assert_eq!((shop.times().len(), s.db.leased_deliveries()), (3, 3));
}
