//! The statements that the first release's binary sends, against today's schema.

use crate::harness::{
    Service, eventually,
    wire::{Draft, Sender::*},
};

/// Its write of one event and the payment that it folded, with no ledger. `locks` is NULL where it holds them already.
fn write(draft: &Draft, provider: &str, order: &str, is_new: bool, state: &str) -> String {
    let body = draft.text();
    let facts = r#"{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100.00","currency":"BRL"}}"#;
    format!(
        "select payhook.write_batch(
             array[(0, md5('{body}')::uuid, null, false, '{provider}', 'default', 'p{order}', '{order}', 'SUCCESS', 'webhook', null,
                 null, '{facts}', '{body}')::payhook.new_event],
             array[({is_new}, '{provider}', 'default', 'p{order}', '{order}', 'payin', '{state}', 'succeeded', '100.00', 'BRL', '0',
                 null, null, null, 'SUCCESS', null, null, null, null, null)::payhook.new_payment], '{{}}')"
    )
}

pub fn new_payment(order: &str) -> String {
    write(&Pagsmile.paid(order), "pagsmile", order, true, "succeeded")
}

#[test]
fn what_it_stores_is_checked_against_the_registration_at_once() {
    let s = Service::start("");
    s.db.sql("select payhook.expect_order('pagsmile', 'default', 'a', 900, 'BRL')");
    eventually("the registration is reviewed", || s.db.count("review_queue") == 0);
    let cleared = s.db.sql(&format!("begin; {}; select cleared from payhook.orders; commit", new_payment("a")));
    assert_eq!((cleared, s.reasons("a")), ("1\nf".into(), "amount_mismatch".into()));
}

#[test]
fn what_it_drops_from_a_ledger_comes_back() {
    let s = Service::start("");
    let refused = Pagsmile.draft("a", "REFUND_REFUSED").set("timestamp", 9);
    s.deliver([&Pagsmile.draft("a", "REFUNDED").set("timestamp", 5).hook(), &refused.hook()]);
    s.db.sql(&write(&Pagsmile.paid("a"), "pagsmile", "a", false, "succeeded"));
    eventually("it is repaired", || s.db.count("repair_queue") == 0);
    assert_eq!(
        (s.db.sql("select state, method from payhook.payments"), s.reasons("a")),
        ("refunded|PIX".into(), "conflicting_statuses".into())
    );
}

#[test]
fn it_cannot_undo_a_chargeback_or_a_void() {
    let s = Service::start("");
    let chargeback = Convergegate.paid("a").refund("c", "100").set("paymentType", "CHARGEBACK");
    s.deliver([&Convergegate.paid("a").hook(), &chargeback.hook(), &Pagsmile.paid("b").hook()]);
    s.cli(&["void", "--provider", "pagsmile", "--note", "forged"]).succeeded();
    let before = s.db.state();
    let replayed = new_payment("b").replace("(true,", "(false,");
    let (start, end) = (replayed.find("array[(0").unwrap(), replayed.find("array[(false").unwrap());
    for statement in [
        write(&Convergegate.paid("a").set("n", 1), "convergegate", "a", false, "succeeded"),
        format!("{}'{{}}', {}", &replayed[..start], &replayed[end..]),
        "update payhook.stored_events set facts = null where facts like '%chargeback%'".into(),
        "update payhook.stored_events set facts = facts where voided_at is not null".into(),
    ] {
        assert!(s.db.try_sql(&statement).unwrap_err().contains("use a newer one"), "{statement}");
    }
    assert_eq!(s.db.state(), before);
}
