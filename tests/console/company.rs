//! Single sign-on, and a proxy that serves the console under a path.

use super::visitor::{ANA, USERS, Visitor, addresses};
use crate::harness::{Db, Service, http, wire::Sender::*};

const SIGN_ON: &str = "[single_sign_on]\nproxies = ['127.0.0.1']\nuser_header = 'X-User'\ngroups_header = 'X-Groups'
operators = ['group:Payments Ops']\nreaders = ['rui@example.com', 'group:support']";

/// The status, and the level that the page names.
fn admitted(s: &Service, headers: &str) -> String {
    let request = format!("GET /orders HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n\r\n");
    let answer = http::exchange(s.admin_port, request.as_bytes()).unwrap();
    let level = ["operator", "reader"].into_iter().find(|level| answer.body.contains(&format!("<small>{level}<")));
    format!("{} {}", answer.status, level.unwrap_or("nobody"))
}

#[test]
fn only_a_listed_proxy_vouches_and_only_for_listed_people() {
    let s = Service::start(SIGN_ON);
    for (headers, expected) in [
        ("X-User: ana@example.com\r\nX-Groups: support, Payments Ops", "200 operator"),
        ("X-User: João\r\nX-Groups: staff\r\nX-Groups: support", "200 reader"),
        ("X-User: Rui@Example.com", "200 reader"),
        ("X-User: group:support", "403 nobody"),
        ("X-User: Ops\r\nX-Groups: Payments, rui@example.com", "403 nobody"),
        ("X-User: rui@example.com\r\nX-User: eve@example.com", "403 nobody"),
        ("X-User:\r\nX-Groups: Payments Ops", "401 nobody"),
    ] {
        assert_eq!(admitted(&s, headers), expected, "{headers}");
    }
    s.deliver([&Pagsmile.draft("a", "DISPUTE").hook()]);
    let (browser, vouched) = (Visitor::new(&s, ""), "X-User: ana@example.com\r\nX-Groups: Payments Ops\r\n");
    let form = addresses(&browser.request("GET", "/attention", vouched, "").body, "/acknowledge?").remove(0);
    assert_eq!(browser.request("POST", &form, vouched, "note=n").status, 403);
    assert_eq!(browser.request("POST", &form, &format!("{vouched}Origin: http://localhost\r\n"), "note=n").status, 303);
    assert_eq!(s.db.sql("select acknowledged_by from payhook.acknowledgements"), "ana@example.com");

    let settings =
        format!("{USERS}server.trusted_proxies = ['127.0.0.1']\n{}", SIGN_ON.replace("127.0.0.1", "192.0.2.7"));
    let elsewhere = Service::new(&s.db, &settings).started();
    assert_eq!(admitted(&elsewhere, "X-User: rui@example.com\r\nX-Forwarded-For: 192.0.2.7"), "401 nobody");
    assert_eq!(Visitor::new(&elsewhere, ANA).get("/orders").status, 200);
}

#[test]
fn a_mistake_in_single_sign_on_stops_the_start_and_is_named() {
    let db = Db::new();
    for (from, to, named) in [
        ("proxies = ['127.0.0.1']", "", "single_sign_on.proxies"),
        ("['127.0.0.1']", "[]", "single_sign_on.proxies"),
        ("127.0.0.1", "0.0.0.0/0", "anyone could"),
        ("user_header = 'X-User'", "", "single_sign_on.user_header"),
        ("X-User", "X User", "a header's name"),
        ("groups_header = 'X-Groups'", "", "single_sign_on.groups_header"),
        ("group:Payments Ops", "group:CN=Admins,OU=Payments", "holds a comma"),
        ("readers", "reeders", "single_sign_on.reeders"),
    ] {
        Service::new(&db, &SIGN_ON.replace(from, to)).cli(&["check"]).failed_naming(named);
    }
}

#[test]
fn every_link_form_and_redirect_stays_under_a_trusted_proxys_path() {
    let s = Service::start(&format!("{USERS}server.trusted_proxies = ['127.0.0.1']"));
    s.deliver([&Pagsmile.draft("a", "DISPUTE").hook(), &Convergegate.sign("unreadable")]);
    let (ana, under) = (Visitor::new(&s, ANA), "X-Forwarded-Prefix: /tools/pay/\r\nOrigin: http://localhost\r\n");
    let (mut due, mut seen) = (vec!["/".to_owned(), "/none".into(), "/orders?q=a".into()], Vec::new());
    while let Some(address) = due.pop() {
        for link in addresses(&ana.request("GET", &address, under, "").body, "/") {
            let within = link.strip_prefix("/tools/pay").unwrap_or_else(|| panic!("{link} in {address}"));
            let page = within.split(['?', '#']).next().unwrap().to_owned();
            if !seen.contains(&page) && !page.contains('.') {
                due.push(within.split('#').next().unwrap().to_owned());
                seen.push(page);
            }
        }
    }
    assert!(
        ["/order", "/event", "/void", "/won", "/rejections"].iter().all(|page| seen.contains(&(*page).to_owned())),
        "{seen:?}"
    );

    for (then, location) in [("/orders", "/tools/pay/orders"), ("//example.com", "/tools/pay/attention")] {
        let answer = ana.request("POST", &format!("/acknowledge?reason=stuck&seen=1&then={then}"), under, "note=n");
        assert_eq!(answer.header("location"), Some(location));
        assert!(answer.header("set-cookie").unwrap().contains("Path=/tools/pay/;"));
    }
    for bad in ["https://example.com", "/a/../b", "/a;b", "/\\example.com"] {
        assert_eq!(ana.request("GET", "/orders", &format!("X-Forwarded-Prefix: {bad}\r\n"), "").status, 400, "{bad}");
    }
    let untrusting = Service::new(&s.db, USERS).started();
    assert!(!Visitor::new(&untrusting, ANA).request("GET", "/orders", under, "").body.contains("/tools"));
}

#[test]
fn a_sign_on_proxy_may_name_its_path_and_send_large_cookies() {
    let s = Service::start(SIGN_ON);
    let headers =
        format!("X-User: rui@example.com\r\nX-Forwarded-Prefix: /pay\r\nCookie: a={}\r\n", "x".repeat(30_000));
    assert!(Visitor::new(&s, "").request("GET", "/orders", &headers, "").body.contains("href=\"/pay/attention\""));
}
