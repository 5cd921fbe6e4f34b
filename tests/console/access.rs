//! Who gets in, and what they may see and do.

use std::sync::atomic::Ordering::SeqCst;

use super::visitor::{ANA, RUI, USERS, Visitor, addresses};
use crate::harness::{
    Db, Service, eventually, free_port, http,
    proxy::Proxy,
    wire::{EMAIL, Sender::*},
};

const PAGES: [&str; 10] = [
    "/",
    "/attention",
    "/orders",
    "/orders.csv",
    "/order?ref=a",
    "/event?id=1",
    "/rejections",
    "/deliveries",
    "/books",
    "/books.csv",
];

#[test]
fn every_page_needs_a_login_and_is_only_on_the_admin_port() {
    let s = Service::start(USERS);
    s.deliver([&Pagsmile.draft("a", "DISPUTE").hook()]);
    for path in PAGES {
        let anonymous = http::get(s.admin_port, path).unwrap();
        assert!(anonymous.status == 401 && anonymous.header("www-authenticate").unwrap().starts_with("Basic "));
        let logins = ["ana:password-of-a-reader", "eve:password-of-an-operator", ANA, RUI];
        let answers = logins.map(|login| Visitor::new(&s, login).get(path));
        assert_eq!(answers.each_ref().map(|answer| answer.status), [401, 401, 200, 200], "{path}");
        for answer in answers {
            let policy = answer.header("content-security-policy").unwrap();
            assert!(policy.contains("default-src 'none'") && policy.contains("frame-ancestors 'none'"));
            assert!(!policy.contains("unsafe") && answer.header("cache-control") == Some("no-store"));
        }
        assert_eq!(Visitor { port: s.port, login: ANA.into() }.get(path).status, 404);
    }
    assert!(
        s.metrics().contains("payhook_ready 1") && !s.log().contains("password-of") && !s.log().contains("\"eve\"")
    );
    let without_users = Service::new(&s.db, "").started();
    for path in PAGES.into_iter().chain(["/console.css"]) {
        assert_eq!(Visitor::new(&without_users, ANA).get(path).status, 404);
    }
}

#[test]
fn guessing_is_slowed_for_one_name_from_one_address() {
    let s = Service::start(&format!("{USERS}server.trusted_proxies = ['127.0.0.1']"));
    let from = |address: &str, login: &str| {
        Visitor::new(&s, login).request("GET", "/deliveries", &format!("X-Forwarded-For: {address}\r\n"), "").status
    };
    let statuses: Vec<_> = std::thread::scope(|scope| {
        let guesses: Vec<_> = (0..25).map(|_| scope.spawn(|| from("192.0.2.1", "ana:wrong"))).collect();
        guesses.into_iter().map(|guess| guess.join().unwrap()).collect()
    });
    assert!(statuses.contains(&429) && statuses.iter().all(|status| [401, 429].contains(status)), "{statuses:?}");
    assert_eq!([from("192.0.2.2", ANA), from("192.0.2.1", RUI), from("192.0.2.1", ANA)], [200; 3]);
}

#[test]
fn a_reader_sees_no_body_and_only_an_operators_own_form_changes_anything() {
    let s = Service::start(USERS);
    let (ana, rui) = (Visitor::new(&s, ANA), Visitor::new(&s, RUI));
    s.deliver([&Gateway.draft("short", "underpaid").hook(), &Pagsmile.paid("a").hook()]);
    for path in ["/order?ref=a", "/event?id=2"] {
        assert!(ana.page(path).contains(EMAIL) && !rui.page(path).contains(EMAIL), "{path}");
    }
    for path in ["/orders", "/orders.csv"].map(|path| format!("{path}?q={EMAIL}")) {
        assert!(ana.page(&path).contains("pagsmile,") || ana.page(&path).contains("ref=a&"));
        assert!(!rui.page(&path).contains("pagsmile,") && !rui.page(&path).contains("ref=a&"));
    }
    assert_eq!(rui.get("/void?id=1").status, 403);

    let (order, void) = (ana.page("/order?ref=short"), ana.page("/void?id=1"));
    let mut actions =
        [addresses(&order, "/clear?"), addresses(&order, "/acknowledge?"), addresses(&void, "/void?")].concat();
    assert_eq!(actions.len(), 3);
    actions.push(actions[1].replace("/acknowledge?", "/acknowledge-all?"));
    for action in &actions {
        assert_eq!(rui.post(action, &[("note", "n")]).status, 403);
        ana.get(&format!("{action}&note=n"));
        for origin in [
            "",
            "Origin: null\r\n",
            "Origin: http://localhost:81\r\n",
            "Origin: http://localhost.example\r\n",
            "Sec-Fetch-Site: same-site\r\nOrigin: https://localhost\r\n",
        ] {
            assert_eq!(ana.request("POST", action, origin, "note=n").status, 403, "{origin}");
        }
    }
    assert_eq!(["acknowledgements", "clearances", "corrections"].map(|table| s.db.count(table)), [0; 3]);
    let through_a_proxy = "Sec-Fetch-Site: same-origin\r\nOrigin: https://console.example\r\n";
    assert_eq!(ana.request("POST", &actions[0], through_a_proxy, "note=n").status, 303);
    assert_eq!(s.order("short", "cleared"), "t");
}

#[test]
fn bad_input_is_named_and_never_blamed_on_the_database() {
    let s = Service::start(USERS);
    let (ana, long) = (Visitor::new(&s, ANA), "x".repeat(1025));
    for (path, status, words) in [
        ("/orders?state=paid", 400, "must be a state"),
        ("/orders?from=31/12/2025", 400, "must be a date"),
        ("/orders?at=-009999-01-03", 400, "must be a date"),
        ("/orders?from=2026-02-01&to=2026-01-01", 400, "first day is after"),
        ("/orders?to=9999-12-30", 200, "No order passes"),
        ("/orders.csv?provider=other", 400, "name of a provider"),
        ("/orders?q=a%00", 400, "NUL"),
        ("/orders?q=%FF%25_", 200, "No order matches"),
        ("/orders/?q=+", 200, "No order"),
        (&format!("/orders?q={long}"), 400, "1,024 bytes"),
        (&format!("/order?ref={long}"), 400, "1,024 bytes"),
        ("/order", 400, "is missing"),
        ("/order?ref=none", 404, "No order or payment"),
        ("/event?id=99999999999999999999", 400, "whole number"),
        ("/void?id=7", 404, "No event"),
        ("/attention?reason=Stuck&skip=4294967295", 200, "Nothing more"),
        ("/attention?reason=stuk", 400, "is not a reason"),
        ("/order?ref=none&provider=gone", 404, "in that account"),
        ("/books?month=2026-13", 400, "is not a month"),
        ("/books.csv?from=2026-02-01&to=2026-01-01", 400, "comes after"),
        ("/books?from=2020-01-01&to=2026-01-01", 400, "366 days"),
        ("/elsewhere", 404, "no such page"),
    ] {
        let answer = ana.get(path);
        assert!(answer.status == status && answer.body.contains(words), "{path}: {answer:?}");
    }
    for (note, words) in [(" ", "note is empty"), (&long, "1,000 characters"), (&"x".repeat(17_000), "16 KiB")] {
        let answer = ana.post("/acknowledge-all?reason=stuck&seen=1", &[("note", note)]);
        assert!(answer.status == 400 && answer.body.contains(words), "{answer:?}");
    }
    assert!(ana.post("/resend?destination=none", &[("since", "2026-01-01")]).body.contains("no destination named"));
    assert_eq!(ana.request("DELETE", "/order?ref=a", "", "").status, 405);
}

#[test]
fn a_mistake_in_a_user_stops_the_start_and_is_named() {
    let db = Db::new();
    for (settings, named) in [
        ("console.ana.level = 'operator'", "console.ana.password"),
        ("console.ana.password = '${ANA_PASSWORD}'", "console.ana.password"),
        ("console.ana = { password = 'long-enough-password', level = 'admin' }", "reader or operator"),
        ("console.ana = { password = 'long-enough-password', levle = 'operator' }", "console.ana.levle"),
        ("console.'a:b'.password = 'long-enough-password'", "colon"),
    ] {
        Service::new(&db, settings).cli(&["check"]).failed_naming(named);
    }
    let checked = Service::new(&db, "console.ana.password = 'short'").cli(&["check"]);
    assert!(checked.ok && checked.err.contains("console.ana.password: it has under 12"), "{checked:?}");
}

#[test]
fn with_the_database_down_every_page_says_so_and_then_recovers() {
    let db = Db::new();
    let proxy = Proxy::start(db.port());
    let s = Service::new(&db.through(proxy.port), USERS).started();
    s.deliver([&Pagsmile.paid("a").hook()]);
    proxy.target.store(free_port(), SeqCst);
    db.sql("select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()");
    for path in PAGES {
        let answer = Visitor::new(&s, ANA).get(path);
        assert!(answer.status == 503 && answer.body.contains("The database does not answer"), "{path}: {answer:?}");
    }
    proxy.target.store(db.port(), SeqCst);
    eventually("the pages are back", || PAGES.iter().all(|path| Visitor::new(&s, ANA).get(path).status == 200));
}

#[test]
fn a_page_that_waits_is_stopped_and_webhooks_go_on() {
    let s = Service::start(USERS);
    let _holder = s.db.hold_up_the_overview();
    std::thread::scope(|scope| {
        let pages: Vec<_> = (0..3).map(|_| scope.spawn(|| Visitor::new(&s, ANA).get("/"))).collect();
        s.deliver([&Pagsmile.paid("a").hook()]);
        for page in pages.into_iter().map(|page| page.join().unwrap()) {
            assert!(page.status == 503 && page.body.contains("took too long"), "{page:?}");
        }
    });
}
