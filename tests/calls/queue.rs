//! Forwarding's queue: sending again, and going on beside other people's transactions.

use crate::harness::{
    Service, Session, eventually,
    peer::{Peer, status},
    wire::Sender::*,
};

pub fn changes(shop: &Peer, order: &str) -> Vec<u64> {
    let data = shop.seen().into_iter().map(|request| request.json()["data"].take());
    data.filter(|data| data["order_ref"] == order).map(|data| data["version"].as_u64().unwrap()).collect()
}

pub fn drained(s: &Service) {
    eventually("the queue is empty", || s.db.has_delivered_all());
}

#[test]
fn an_operator_sends_the_changes_since_a_time_again_and_a_reader_finds_their_cursor() {
    let shop = Peer::start(|_| status(200));
    let s = Service::start(&shop.as_destination());
    let [reader, operator] = ["reader", "operator"].map(|level| {
        let (role, db) = s.db.as_new_role(level);
        s.db.sql(&format!("select payhook.grant_access('{role}', '{level}')"));
        db
    });
    let since_then = |time: &str| {
        reader.sql(&format!(
            "select string_agg(order_ref, '') from payhook.changes_after(payhook.cursor_at('{time}'), 9)"
        ))
    };
    assert_eq!(since_then("now"), "");
    s.deliver([&Pagsmile.paid("a").hook()]);
    let since = s.db.sql("select clock_timestamp()");
    s.deliver([&Pagsmile.draft("b", "PROCESSING").hook(), &Pagsmile.paid("b").hook()]);
    drained(&s);
    let first_of_b = s.db.sql("select min(changed_at) from payhook.changes_after(null, 99) where order_ref = 'b'");
    assert_eq!(["-infinity", &since, &first_of_b, "now", "infinity"].map(since_then), ["abb", "bb", "bb", "", ""]);

    let resend = format!("select payhook.resend_deliveries('shop', '{since}')");
    assert!(reader.try_sql(&resend).unwrap_err().contains("permission denied"));
    assert!(operator.try_sql(&resend.replace("shop", "shpo")).unwrap_err().contains("The destinations are shop."));
    assert!(operator.try_sql("select payhook.resend_deliveries('shop', null)").unwrap_err().contains("since is NULL"));
    assert_eq!(operator.sql(&resend), "2");
    drained(&s);
    assert_eq!([changes(&shop, "a"), changes(&shop, "b")], [vec![1], vec![1, 2, 1, 2]]);
}

#[test]
fn an_open_transaction_of_an_operators_holds_up_no_delivery() {
    let shop = Peer::start(|request| status(if request.body.contains("\"pbad\"") { 500 } else { 200 }));
    let s = Service::start(&shop.as_destination());
    s.deliver([&Pagsmile.paid("bad").hook(), &Pagsmile.paid("a").hook()]);
    eventually("the bad one has failed", || s.db.count("deliveries where attempts > 0") == 1);
    let _operator = Session::begin(
        &s.db,
        "select payhook.retry_deliveries(), payhook.resend_deliveries('shop', '-infinity');
         select from payhook.payments for update",
    );
    let tries = changes(&shop, "bad").len();
    s.deliver([&Pagsmile.paid("b").hook()]);
    eventually("deliveries and retries go on", || changes(&shop, "b") == [1] && changes(&shop, "bad").len() > tries);
    assert_eq!(changes(&shop, "a"), [1]);
}

#[test]
fn a_sender_that_cannot_go_on_says_so_and_resumes() {
    let shop = Peer::start(|_| status(200));
    let s = Service::start(&shop.as_destination());
    let shows = |value| s.metrics().contains(&format!(r#"payhook_job_failing{{job_name="forward"}} {value}"#));
    let mut held = Session::begin(&s.db, "select from payhook.destinations for update");
    s.deliver([&Pagsmile.paid("a").hook()]);
    eventually("it says so", || shows(1) && s.log().contains("forward.shop"));
    held.run("rollback");
    eventually("it resumes", || shows(0) && changes(&shop, "a") == [1]);
}
