//! What the writer stores, and what it leaves alone.

use crate::{
    harness::{
        Service,
        wire::{Draft, Sender::*},
    },
    state::race,
};

#[test]
fn a_payment_is_plain_only_while_its_row_says_all_that_its_events_do() {
    let s = Service::start("");
    let after = |draft: Draft| {
        s.deliver([&draft.hook()]);
        s.db.sql("select not is_plain, amount, asked_amount, method, problems is not null from payhook.stored_payments")
    };
    assert_eq!(after(Convergegate.draft("a", "PENDING")), "f|100.00||BLIK|f");
    assert_eq!(after(Convergegate.paid("a")), "f|100.00||BLIK|f");
    assert_eq!(after(Convergegate.paid("a").set("customerAmount", "25")), "f|100.00|25|BLIK|f");
    assert_eq!(after(Convergegate.paid("a").amount("100.000")), "f|100.000|25|BLIK|f");
    assert_eq!(after(Convergegate.paid("a").amount("99").set("paymentMethod", "")), "f|100.000|25|BLIK|t");
    assert_eq!(after(Convergegate.paid("a").refund("r", "1")), "t|100.000|25|BLIK|t");
}

#[test]
fn a_plain_row_is_read_back_column_by_column() {
    let s = Service::start("");
    let declined = Convergegate.draft("a", "DECLINED").set("errorCode", "code").set("errorMessage", "message");
    let processing = Gateway.draft("b", "processing").set("subStatus", "awaiting_confirmation");
    s.deliver([&declined.set("customerAmount", 15).set("customerCurrency", "USD").hook(), &processing.hook()]);
    let rows = || s.db.sql("select to_jsonb(p) - 'revision' from payhook.stored_payments p order by order_ref");
    let before = rows();
    assert_eq!(s.db.count("stored_payments where is_plain"), 2);
    s.deliver([&Convergegate.draft("a", "CHECKOUT").amount("1").hook(), &Gateway.draft("b", "new").hook()]);
    assert_eq!(rows(), before);
}

#[test]
fn a_replay_writes_only_what_differs() {
    let s = Service::start("");
    s.deliver(
        &[Pagsmile.paid("a"), Pagsmile.draft("a", "REFUNDED").refund("1", "30"), Pagsmile.draft("b", "NOVEL")]
            .map(|draft| draft.hook()),
    );
    let tables = ["stored_events", "stored_payments", "refunds", "stored_changes"];
    let versions =
        || tables.map(|table| s.db.sql(&format!("select array_agg(xmin::text || ctid::text) from payhook.{table}")));
    let (state, before) = (s.db.state(), versions());
    s.cli(&["replay"]).succeeded();
    assert_eq!(versions(), before);
    s.db.sql("update payhook.refunds set amount = 31; insert into payhook.refunds values ('pagsmile', 'default', 'pb', 'x', 'failed')");
    s.cli(&["replay"]).succeeded();
    assert_eq!(s.db.state(), state);
}

#[test]
fn concurrent_webhooks_share_transactions() {
    let s = [Service::start("")];
    race(&s, &(0..320).map(|n| Pagsmile.paid(&n.to_string()).hook()).collect::<Vec<_>>());
    let commits: usize = s[0].db.sql("select count(distinct xmin::text) from payhook.stored_events").parse().unwrap();
    assert!(s[0].db.count("events") == 320 && commits < 300, "{commits} commits");
}
