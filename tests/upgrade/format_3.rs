//! What format 3 stored opens whole, what people said under it goes on holding, and its binary stops.

use super::{PUBLIC_RELATIONS, format_2::cleared, snapshots};
use crate::{
    books::audit,
    harness::{Db, Service, wire::Sender::*},
    providers::stripe::STRIPE,
};

fn settings() -> String {
    format!("{}\n{STRIPE}", crate::answers::SHOP)
}

pub fn third_format() -> Db {
    let db = Db::new();
    db.sql(include_str!("format_3.sql"));
    db
}

/// The statement with which format 3's binary stores a paid payment and its event.
pub fn write_paid(order: &str) -> String {
    let facts = r#"{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100.00","currency":"BRL"}}"#;
    format!(
        "select * from payhook.store_batch('{{1}}', array[md5('{order}')::uuid], '{{}}',
             array[(1, 1, 0, md5('{order}')::uuid, null, false, 'pagsmile', 'default', 'p{order}', '{order}', 'SUCCESS', 'webhook',
                 null, null, '{facts}', '')::payhook.event_row],
             array[(1, 0, 'succeeded', 'succeeded', 'pagsmile', 'default', 'p{order}', '{order}', 'payin', null, null, '100.00',
                 'BRL', '0', null, null, null, 'SUCCESS', null, null, null, null, null)::payhook.folded_payment], '{{}}', '{{}}', false)"
    )
}

#[test]
fn keys_cursors_clearances_and_acknowledgements_hold_and_the_feed_stays_quiet() {
    let db = third_format();
    let rejudged = ["orders", "needs_attention"];
    let shown = snapshots(&db, PUBLIC_RELATIONS.iter().filter(|name| !rejudged.contains(name) && !name.contains('(')));
    let keys = || {
        db.sql("select order_key, state, cleared from payhook.orders where order_ref not in ('parts', 'rounded') order by 1")
    };
    let feed = || db.sql("select cursor, order_key, to_state from payhook.changes_after(null, 1000)");
    let before = (shown(), keys(), feed());
    let mut s = Service::new(&db, &settings());
    s.cli(&["migrate"]).succeeded();
    assert_eq!((shown(), keys(), feed()), before);
    assert_eq!(cleared(&db), "chargeback-won fee paid payout-short pis rounded short-cleared");
    assert_eq!(
        db.sql("select order_ref, was_cleared, cleared from payhook.rejudged_orders order by 1"),
        "fee|t|t\npayout-short|t|t\nrounded|f|t"
    );
    let listed = "select string_agg(order_ref || ':' || reason, ' ' order by order_ref) from payhook.needs_attention
        where reason not in ('stuck', 'overdue')";
    assert_eq!(db.sql(listed), "chargeback:disputed parts:refund_mismatch short:amount_mismatch");

    s.restart();
    s.deliver([&Convergegate.paid("broken").hook(), &Pagsmile.paid("awaited").hook()]);
    let payout = Convergegate.paid("canceled-payout").set("paymentType", "WITHDRAWAL");
    s.deliver([&payout.hook(), &Gateway.paid("fee").set("id", "second").amount("1").hook()]);
    let now = ["broken", "awaited", "canceled-payout", "fee"].map(|order| s.is_cleared(order));
    assert_eq!((now, db.stale_rows()), ([true, true, false, false], String::new()));
}

#[test]
fn the_books_are_put_right_by_further_rows() {
    let db = third_format();
    let rows = "select payment_id, kind, amount, occurred_at, recorded_at from payhook.movements";
    let refunds =
        "select trim_scale(sum(amount)) from payhook.movements where order_ref = 'refunds' and kind = 'refund'
        group by occurred_at::date order by occurred_at::date";
    let before = db.sql(rows);
    assert_ne!(db.sql(refunds), "-30\n-20");
    let s = Service::new(&db, &settings());
    s.cli(&["migrate"]).succeeded();
    s.cli(&["replay"]).succeeded();
    let after = db.sql(rows);
    assert!(before.lines().all(|row| after.contains(row)));
    assert_eq!([db.sql(refunds), audit::faults(&db)], ["-30\n-20", ""]);
    assert_eq!(s.order("chargeback", "kept_amount, paid_at is not null"), "80.00|t");
    assert_eq!(s.order("parts", "state, kept_amount"), "partially_refunded|");
}

#[test]
fn the_earlier_binary_can_neither_store_nor_judge_nor_forward_nor_start() {
    let db = third_format();
    let its_own = [
        &*write_paid("late"),
        "select * from payhook.claim_reviews(1, '{}')",
        "select payhook.delivery_turn('shop', '{}', '{}', '{}', '{}', '{}', 0, 0, true, '1h')",
        "select version from payhook.definitions",
    ];
    db.invent_destination("shop", 0);
    its_own.iter().for_each(|statement| drop(db.sql(statement)));
    Service::new(&db, &settings()).cli(&["migrate"]).succeeded();
    for statement in its_own {
        let error = db.try_sql(statement).unwrap_err();
        assert!(error.contains("does not exist") || error.contains("cannot cast type"), "{statement}: {error}");
    }
}
