//! Pagsmile is asked about each open order, and its answers are trusted no further than they go.

use super::{
    import, migrated,
    stand_ins::{asking_pagsmile, pagsmile_answer, pagsmile_error},
};
use crate::harness::{
    Service, Session,
    peer::{Peer, Reply},
    wire::{Draft, Sender::*},
};

/// Each order's ref begins with its status and a dash. One that does not, does not exist.
fn pagsmile() -> Peer {
    Peer::start(|request| pagsmile_answer(request, |order| Some(order.split_once('-')?.0.into())))
}

fn asked(peer: &Peer) -> Vec<String> {
    peer.seen().iter().map(|request| request.json()["out_trade_no"].as_str().unwrap().into()).collect()
}

fn expect(s: &Service, provider: &str, orders: &str) {
    s.db.sql(&format!("select payhook.expect_order('{provider}', 'default', r) from unnest('{{{orders}}}'::text[]) r"));
}

#[test]
fn open_orders_get_their_outcome_and_a_missing_trade_is_only_noted() {
    let peer = pagsmile();
    let s = migrated(&asking_pagsmile(&peer));
    import(&s, "pagsmile", [Pagsmile.draft("SUCCESS-open", "PROCESSING"), Pagsmile.paid("SUCCESS-done")]);
    expect(&s, "pagsmile", "CANCEL-silent,SUCCESS-done,abandoned");
    let said = s.cli(&["reconcile"]).succeeded();
    assert!(said.ends_with("3 asked: 2 updated, 0 not found, 1 with no answer, 0 failed.\n"), "{said}");
    assert_eq!(asked(&peer), ["CANCEL-silent", "SUCCESS-open", "abandoned"]);
    assert_eq!(s.order("SUCCESS-open", "state, amount, currency, cleared"), "succeeded|100|BRL|t");
    assert_eq!((s.order("CANCEL-silent", "state"), s.db.count("needs_attention")), ("canceled".into(), 0));
    let noted = s.db.sql("select result from payhook.status_checks where order_ref = 'abandoned'");
    assert_eq!(noted, "code 40002, sub_code no-such-trade");
    assert!(peer.seen()[0].header("user-agent").unwrap().starts_with("payhook/"));
}

#[test]
fn an_error_or_an_answer_about_another_order_proves_nothing() {
    let peer = Peer::start(|request| match request.json()["out_trade_no"].as_str().unwrap() {
        "another" => Reply::Json(200, Pagsmile.paid("other").set("code", "10000").text()),
        "busy" => pagsmile_error("20000", "unknown-error"),
        "closed" => pagsmile_error("40002", "merchant-status-abnormal"),
        "html" => Reply::Json(200, "<html>".into()),
        "no-code" => Reply::Json(200, Pagsmile.paid("no-code").text()),
        "proxied" => Reply::Json(503, r#"{"code": "40002"}"#.into()),
        _ => pagsmile_error("40002", "not_found"),
    });
    let s = migrated(&asking_pagsmile(&peer));
    expect(&s, "pagsmile", "another,busy,closed,html,no-code,proxied,worded-like-the-gateway");
    s.cli(&["reconcile"]).failed_naming("6 call(s) failed").failed_naming("merchant-status-abnormal");
    assert_eq!((s.db.count("events"), s.db.count("needs_attention")), (0, 0));
    assert_eq!(s.db.count("status_checks where result = 'not_found' or not_found_at is not null"), 0);
}

#[test]
fn an_answer_adds_an_event_only_if_it_says_something_new() {
    let webhook = |order: &str, status: &str| -> Draft {
        let draft = Pagsmile.draft(order, status);
        match status {
            "1.00" => Pagsmile.paid(order).amount(status),
            "no-amount" => Pagsmile.paid(order).amount(""),
            "CHARGEBACK_REVERSED" => draft.set("timestamp", "1700009999"),
            _ if status.starts_with("REFUND") => draft.refund("r1", "30.00"),
            _ => draft,
        }
    };
    let cases = [
        ("SUCCESS", "SUCCESS", "unchanged"),
        ("SUCCESS", "SUCCESS CHARGEBACK CHARGEBACK_REVERSED", "unchanged"),
        ("PROCESSING", "PROCESSING", "unchanged"),
        ("PROCESSING", "SUCCESS", "unchanged"),
        ("REFUNDED", "SUCCESS REFUNDED", "unchanged"),
        ("PARTIAL_REFUND", "SUCCESS REFUNDED", "unchanged"),
        ("REFUND_VERIFYING", "SUCCESS REFUND_PROCESSING", "unchanged"),
        ("REFUND_REFUSED", "SUCCESS REFUND_REFUSED", "unchanged"),
        ("DISPUTE", "SUCCESS DISPUTE", "unchanged"),
        ("DISPUTE", "SUCCESS CHARGEBACK", "unchanged"),
        ("CHARGEBACK_REVERSED", "SUCCESS CHARGEBACK CHARGEBACK_REVERSED", "unchanged"),
        ("NOVEL", "NOVEL", "unchanged"),
        ("SUCCESS", "no-amount", "updated"),
        ("SUCCESS", "1.00", "updated"),
        ("SUCCESS", "CANCEL", "updated"),
        ("CANCEL", "SUCCESS", "updated"),
        ("RISK_CONTROLLING", "PROCESSING", "updated"),
        ("REFUNDED", "SUCCESS", "updated"),
        ("REFUNDED", "REFUNDED", "updated"),
        ("CHARGEBACK", "SUCCESS DISPUTE", "updated"),
        ("CHARGEBACK", "SUCCESS CHARGEBACK CHARGEBACK_REVERSED", "updated"),
    ];
    let s = migrated(&asking_pagsmile(&pagsmile()));
    let orders: Vec<_> = cases.iter().enumerate().map(|(n, (answer, ..))| format!("{answer}-{n}")).collect();
    let histories =
        orders.iter().zip(cases).flat_map(|(order, (_, told, _))| told.split(' ').map(|s| webhook(order, s)));
    import(&s, "pagsmile", histories);
    for (order, (_, told, expected)) in orders.iter().zip(cases) {
        let asked = || s.cli(&["reconcile", "--order", order]).succeeded();
        assert!(asked().starts_with(&format!("{order} (default): {expected}\n")), "{order} after {told}");
        assert!(expected == "unchanged" || asked().contains("unchanged"), "{order} again, after {told}");
    }
    let news = cases.iter().filter(|(.., expected)| *expected == "updated").count();
    assert_eq!(s.db.count("events where source = 'status_call'"), news);
    assert_eq!([s.reasons("SUCCESS-0"), s.reasons("REFUNDED-4")], ["", ""]);
}

#[test]
fn an_answer_does_not_bring_back_what_a_person_voided() {
    let s = migrated(&asking_pagsmile(&pagsmile()));
    import(
        &s,
        "pagsmile",
        [
            Pagsmile.paid("SUCCESS-same"),
            Pagsmile.paid("SUCCESS-bare").amount(""),
            Pagsmile.draft("REFUNDED-same", "REFUNDED").refund("r1", "30.00"),
            Pagsmile.paid("SUCCESS-mistyped").amount("1.00"),
            Pagsmile.paid("CANCEL-wrong"),
        ],
    );
    let ids = s.db.sql("select id from payhook.events");
    s.cli(&["void", "--note", "wrong"].into_iter().chain(ids.lines()).collect::<Vec<_>>()).succeeded();
    for order in ["SUCCESS-same", "SUCCESS-bare", "REFUNDED-same", "SUCCESS-mistyped", "CANCEL-wrong"] {
        s.cli(&["reconcile", "--order", order]).succeeded();
    }
    let known = s.db.sql("select order_ref, state from payhook.payments where state <> 'unknown' order by 1");
    assert_eq!(known, "CANCEL-wrong|canceled\nSUCCESS-mistyped|succeeded");
}

#[test]
fn an_order_is_open_or_not_for_its_whole_shop() {
    let peer = pagsmile();
    let s =
        migrated(&(asking_pagsmile(&peer).replace(" }", ", shop = 'main' }") + "convergegate.default.shop = 'main'"));
    import(&s, "pagsmile", [Pagsmile.draft("CANCEL-paid-elsewhere", "PROCESSING")]);
    import(&s, "convergegate", [Convergegate.paid("CANCEL-paid-elsewhere"), Convergegate.paid("heard-of-elsewhere")]);
    expect(&s, "pagsmile", "heard-of-elsewhere");
    expect(&s, "convergegate", "SUCCESS-registered-elsewhere");
    s.cli(&["reconcile"]).succeeded();
    assert_eq!(asked(&peer), ["SUCCESS-registered-elsewhere"]);
}

#[test]
fn locked_and_damaged_rows_hold_up_no_other_order() {
    let s = migrated(&asking_pagsmile(&pagsmile()));
    let orders = ["SUCCESS-a-locked", "SUCCESS-b-locked-check", "SUCCESS-c-damaged", "SUCCESS-z"];
    import(&s, "pagsmile", orders.map(|order| Pagsmile.draft(order, "PROCESSING")));
    expect(&s, "pagsmile", "SUCCESS-d-timeless,SUCCESS-z");
    s.db.sql(
        "insert into payhook.status_checks values ('pagsmile', 'default', 'SUCCESS-b-locked-check', now(), 'found');
         update payhook.expected_orders set renewed_at = 'infinity' where order_ref = 'SUCCESS-d-timeless'",
    );
    s.db.damage_readings("SUCCESS-c-damaged");
    let _held = Session::begin(
        &s.db,
        "select from payhook.payments where order_ref = 'SUCCESS-a-locked' for update;
         select from payhook.status_checks for update; select payhook.expect_order('pagsmile', 'default', 'SUCCESS-z')",
    );
    s.cli(&["reconcile"]).failed_naming("SUCCESS-a-locked").failed_naming("SUCCESS-b-locked-check");
    let paid = ["b-locked-check", "d-timeless", "z"].map(|order| s.order(&format!("SUCCESS-{order}"), "state"));
    assert_eq!(paid, ["succeeded"; 3]);
}
