//! `void`, `import --dry-run`, and what providers answer when they are asked.

use serde_json::json;

use crate::harness::{Ran, Service, wire::Sender::*};

#[test]
fn a_void_event_counts_for_nothing_through_a_repeat_a_prune_and_a_replay_until_it_is_put_back() {
    let s = Service::start("");
    let paid = Gateway.paid("a").hook();
    s.deliver([&paid, &Gateway.draft("a", "rejected").hook()]);
    s.cli(&["prune", "--older-than", "0s"]).succeeded();
    s.db.settle();
    let (before, rows) = (s.db.state(), s.feed_rows("a"));
    let said = s.cli(&["void", "1", "--note", "Returned", "--dry-run"]).succeeded();
    assert!(said.contains("order a: succeeded, not cleared -> failed, not cleared\nbooks, "), "{said}");
    assert_eq!((s.db.state(), s.feed_rows("a"), s.db.count("corrections")), (before.clone(), rows, 0));

    s.cli(&["void", "1", "--note", "Returned", "--by", "ana"]).succeeded();
    s.deliver([&paid]);
    s.cli(&["replay"]).succeeded();
    assert!(s.cli(&["void", "1", "--note", "Again"]).succeeded().contains("void already"));
    assert_eq!((s.order("a", "state"), s.reasons("a"), s.db.count("events")), ("failed".into(), "".into(), 2));
    assert_eq!(
        s.db.sql("select id, voided_by, void_note from payhook.events where voided_at is not null"),
        "1|ana|Returned"
    );

    s.cli(&["void", "1", "--undo", "--note", "It went through"]).succeeded();
    assert_eq!((s.db.state(), s.reasons("a")), (before, "conflicting_statuses".into()));
    assert_eq!(
        s.db.sql("select action, note from payhook.corrections order by id"),
        "void|Returned\nundo|It went through"
    );
}

#[test]
fn a_payment_with_no_event_left_is_unknown_and_leaves_its_order_to_the_other_attempts() {
    let s = Service::start("");
    s.deliver([
        &Convergegate.paid("a").hook(),
        &Convergegate.paid("a").refund("r", "5").hook(),
        &Convergegate.draft("a", "DECLINED").set("id", "first").hook(),
    ]);
    s.cli(&["void", "1", "2", "--note", "Forged"]).succeeded();
    let last =
        "select payment_id, order_ref, to_state, order_state, cleared from payhook.changes_after(null, 9) offset 3";
    assert_eq!(s.db.sql(last), "pa|a|unknown|failed|f");
    assert_eq!((s.order("a", "state, attempts"), s.db.count("refunds")), ("failed|1".into(), 0));
    assert_eq!(s.db.sql("select state, order_ref from payhook.payments where payment_id = 'pa'"), "unknown|");
}

#[test]
fn the_order_that_a_payment_leaves_gets_a_row_too() {
    let s = Service::start("");
    s.deliver([&Pagsmile.draft("x", "PROCESSING").hook(), &Pagsmile.paid("x").set("out_trade_no", "y").hook()]);
    s.cli(&["void", "2", "--note", "Wrong ref"]).succeeded();
    let feed = s.db.sql("select version, order_ref, order_state, cleared from payhook.changes_after(null, 9) offset 3");
    assert_eq!(feed, "4|y||f\n5|x|processing|f");
}

#[test]
fn voiding_an_event_that_was_not_understood_clears_its_order() {
    let s = Service::start("");
    s.deliver([&Pagsmile.paid("a").hook(), &Pagsmile.paid("a").set("trade_no", "").hook()]);
    assert_eq!((s.is_cleared("a"), s.feed_rows("a")), (false, 2));
    s.cli(&["void", "2", "--note", "A test from the dashboard"]).succeeded();
    assert_eq!((s.is_cleared("a"), s.feed_rows("a"), s.reasons("a")), (true, 3, "".into()));
}

#[test]
fn a_span_takes_one_accounts_events_between_two_times() {
    let s = Service::start("");
    let lines = |status| (0..250).map(|n| Pagsmile.draft(&n.to_string(), status).text() + "\n").collect::<String>();
    for status in ["INITIAL", "PROCESSING", "SUCCESS"] {
        s.import("pagsmile", lines(status).as_bytes()).succeeded();
    }
    s.deliver([&Pis.paid("other").hook()]);
    s.db.sql("update payhook.events set received_at = case when id <= 250 then timestamptz '2026-01-14 12:00Z' else '2026-01-15 12:00Z' end");
    let void = |more: &[&str]| s.cli(&[&["void", "--note", "A leaked key", "--provider", "pagsmile"], more].concat());
    let span = ["--since", "2026-01-15", "--until", "2026-01-15 10:00:01-02"];
    let said = void(&[&span[..], &["--dry-run"]].concat()).succeeded();
    assert!(
        said.contains("500 event(s) would be voided") && said.matches("cleared -> pending").count() == 250,
        "{said}"
    );
    assert!(void(&span).succeeded().ends_with("500 event(s) voided.\n"));
    // Each payment goes to its final state in one step.
    assert_eq!(
        (s.db.count("orders where state = 'pending'"), s.db.count("changes_after(null, 10000) where version > 3")),
        (250, 250)
    );
    void(&["--undo", "--account", "default"]).succeeded();
    assert_eq!(s.db.count("orders where cleared"), 251);

    void(&["--since", "tuesday"]).failed_naming("expected a time");
    void(&["--since", "1h", "--until", "2h"]).failed_naming("not before");
    s.cli(&["void", "--note", "Everything"]).failed_naming("required");
    s.cli(&["void", "1", "--note", " "]).failed_naming("--note is empty");
    let refused = s.cli(&["void", "1", "9999", "--note", "A typo"]).failed_naming("no event has the id [9999]");
    assert!(!refused.err.contains("not all of it was done"));
    assert_eq!(s.db.count("events where voided_at is not null"), 0);
}

#[test]
fn a_dry_run_of_import_says_what_would_change_and_stores_nothing() {
    let s = Service::start("");
    s.deliver([&Pagsmile.paid("a").hook()]);
    let mut lines = vec![Pagsmile.draft("a", "REFUNDED").refund("1", "30"), Pagsmile.paid("a"), Pagsmile.paid("b")];
    // Far enough apart to be in two batches.
    lines.extend((0..300).map(|n| Pagsmile.draft(&n.to_string(), "INITIAL")));
    lines.extend([Pagsmile.paid("b"), Pagsmile.draft("b", "EXPIRED")]);
    let file: String = lines.iter().map(|draft| draft.text() + "\n").collect();
    let said = Ran::of(&mut s.command(&["import", "pagsmile", "-", "--dry-run"]), file.as_bytes()).succeeded();
    let counts = "303 new (0 of them listed in needs_attention), 2 stored already, 0 bad.";
    for line in [
        "payment pa of order a: succeeded, 100.00 BRL -> partially_refunded, 100.00 BRL, 30 refunded\n",
        "payment pb of order b: new -> succeeded, 100.00 BRL, listed as conflicting_statuses\n",
        counts,
    ] {
        assert!(said.contains(line), "{line} is not in {said}");
    }
    assert_eq!((s.db.count("events"), s.db.feed_rows()), (1, 1));
    assert!(s.import("pagsmile", file.as_bytes()).succeeded().starts_with(counts));
}

#[test]
fn the_providers_own_answers_can_be_imported() {
    let s = Service::start("");
    for (status, expected) in [
        ("SUCCESS", "succeeded|succeeded|70|BRL|0"),
        ("REFUNDED", "partially_refunded|succeeded|70|BRL|0"),
        ("REFUND_PROCESSING", "refund_pending|succeeded|70|BRL|0"),
        ("CHARGEBACK", "charged_back|succeeded|70|BRL|0"),
    ] {
        let answer = json!({ "trade_no": status, "out_trade_no": status, "trade_status": status, "order_amount": "70", "order_currency": "brl" });
        s.import("pagsmile", answer.to_string().as_bytes()).succeeded();
        let columns = "state, outcome, amount, currency, refunded_amount";
        assert_eq!(s.db.sql(&format!("select {columns} from payhook.payments where order_ref = '{status}'")), expected);
    }
    let [a, b, c] = ["a", "b", "c"].map(|order| Convergegate.paid(order));
    s.import("convergegate", format!(r#"{{"status": 200, "result": {}}}"#, a.text()).as_bytes()).succeeded();
    let list = format!(r#"{{"hasMore": false, "result": [{}, 7, {}]}}"#, b.text(), c.text());
    s.import("convergegate", list.as_bytes()).failed_naming("line 1, item 2");
    // An item is kept as its exact bytes, so its webhook is the same event.
    s.deliver([&b.hook()]);
    assert_eq!((s.db.count("orders where cleared and provider = 'convergegate'"), s.db.count("events")), (3, 7));
}
