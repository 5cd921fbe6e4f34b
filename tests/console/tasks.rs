//! What support staff do, in a real browser.

use super::{
    browser::Browser,
    visitor::{ANA, RUI, USERS, Visitor, addresses},
};
use crate::harness::{
    Service, eventually,
    peer::{Peer, Reply, status},
    wire::{Draft, EMAIL, Sender::*},
};

/// The order 1001 was paid short, and 1002 in full.
fn shop() -> Service {
    let s = Service::start(USERS);
    s.db.sql("select payhook.expect_order('pagsmile', 'default', '1001', 120, 'BRL')");
    s.deliver([&Pagsmile.paid("1001").hook(), &Pagsmile.paid("1002").set("user.email", "other@example.com").hook()]);
    s
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn an_operator_finds_an_order_by_email_sees_why_it_is_not_cleared_and_clears_it() {
    let s = shop();
    let ana = Browser::new(&s, ANA);
    ana.enter("Find an order", &EMAIL.to_uppercase());
    ana.sees("1 order. Every event was searched.");
    ana.click("1001");
    ana.sees("Not cleared");
    ana.sees("Wrong amount. 100.00 BRL is kept, against a total of 120 BRL, so 20.00 BRL is missing.");
    ana.sees("Total 120.00 BRL Paid 100.00 BRL Kept 100.00 BRL Missing 20.00 BRL");
    assert!(!ana.text().contains(EMAIL));
    ana.click("Body");
    ana.sees(EMAIL);

    ana.enter("say why", "A voucher covered the rest");
    ana.sees("It can be treated as paid in full.");
    ana.sees("ana cleared the order, and overruled amount mismatch A voucher covered the rest");
    assert_eq!(s.order("1001", "cleared"), "t");

    ana.click("Withdraw the clearance");
    ana.enter("no longer hold", "The voucher had expired");
    ana.sees("The clearance is withdrawn.");
    assert_eq!(s.order("1001", "cleared"), "f");
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn an_operator_cancels_a_paid_order_and_sees_what_is_owed() {
    let s = shop();
    let ana = Browser::new(&s, ANA);
    ana.open("/order?ref=1002");
    ana.click("Cancel the order");
    ana.enter("cannot be undone", "Out of stock");
    ana.sees("The order is canceled. That stops nothing at the provider.");
    ana.sees("Owed back 100.00 BRL");
    assert_eq!(s.order("1002", "cleared, doubts"), "f|{canceled_but_paid}");
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn an_operator_voids_an_event_and_undoes_that_seeing_the_result_first() {
    let s = Service::start(USERS);
    s.deliver([&Gateway.paid("7").hook(), &Gateway.draft("7", "processing").hook()]);
    let ana = Browser::new(&s, ANA);
    ana.open("/order?ref=7");
    ana.click("Void…");
    ana.sees("Order 7 succeeded Cleared kept 100.00 BRL processing Not cleared kept 0.00");
    assert_eq!(s.order("7", "state"), "succeeded");
    ana.enter("Why?", "It was forged");
    ana.sees("The event is void");
    assert_eq!(s.order("7", "state"), "processing");
    assert_eq!(s.db.sql("select voided_by, void_note from payhook.events where id = 1"), "ana|It was forged");

    ana.click("Undo the void…");
    ana.sees("Order 7 processing Not cleared kept 0.00 succeeded Cleared kept 100.00 BRL");
    ana.enter("Why?", "That was another payout");
    ana.sees("ana put back event 1 That was another payout");
    assert_eq!(s.order("7", "state, cleared"), "succeeded|t");
    ana.back();
    ana.sees("that event counts already");
    ana.back();
    ana.sees("Timeline");
    ana.does_not_see("The event is void");
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn an_operator_acknowledges_one_and_then_all_and_exports_a_filter() {
    let s = Service::start(USERS);
    s.deliver(&["a", "b", "c"].map(|order| Pagsmile.draft(order, "DISPUTE").hook()));
    s.deliver([&Pagsmile.paid("d").hook()]);
    let ana = Browser::new(&s, ANA);
    ana.click("Disputed");
    ana.click("Acknowledge");
    ana.enter("done about it", "Evidence sent");
    ana.sees("Acknowledged 1 problem.");
    assert_eq!(
        s.db.sql("select order_ref, acknowledged_by, note from payhook.acknowledgements"),
        "a|ana|Evidence sent"
    );
    ana.click("Acknowledge all 2");
    ana.enter("done about them", "Written off");
    ana.sees("Nothing more is listed here");

    ana.click("Orders");
    ana.click("disputed");
    ana.click("Export CSV");
    let csv = ana.downloaded_csv();
    assert_eq!(
        csv.lines().skip(1).map(|line| &line[..10]).collect::<Vec<_>>(),
        ["c,disputed", "b,disputed", "a,disputed"]
    );
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn neither_a_reader_nor_another_origins_form_changes_anything() {
    let s = shop();
    let clear = addresses(&Visitor::new(&s, ANA).page("/order?ref=1001"), "/clear?").remove(0);
    let rui = Browser::new(&s, RUI);
    for path in ["/order?ref=1001", "/attention", "/event?id=1"] {
        rui.open(path);
        rui.sees("1001");
        assert_eq!(rui.count("//form[@method = 'post'] | //a[starts-with(@href, '/void')] | //pre"), 0, "{path}");
    }
    rui.open("/void?id=1");
    rui.sees("Only an operator can do this");
    drop(rui);

    let ana = Browser::new(&s, ANA);
    let form = format!(
        "<form method=post action='{}{clear}'><input name=note value=x><button>Send</button></form>",
        ana.console
    );
    let head = format!("HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: {}\r\n\r\n", form.len());
    let elsewhere = Peer::start(move |_| Reply::Raw(format!("{head}{form}")));
    ana.visit(&elsewhere.url);
    ana.click("Send");
    ana.sees("That form was not the console’s own");
    assert_eq!((s.order("1001", "cleared").as_str(), s.db.count("acknowledgements")), ("f", 0));
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn markup_in_every_outside_field_stays_text() {
    let odd = |field: &str| format!("\"'><i>{field}</i>");
    let shop = Peer::start(|_| status(500));
    let s =
        Service::start(&format!("{USERS}forward.'<i>shop' = {{ url = '{}', secrets = ['whsec_c2VjcmV0'] }}", shop.url));
    let payment = |status: &str| {
        let fields = ["id", "currency", "paymentMethod", "errorCode", "errorMessage", "customer.firstName"];
        fields.iter().fold(Convergegate.draft(&odd("ref"), status), |draft, field| draft.set(field, odd(field)))
    };
    s.deliver([
        &payment("DECLINED").hook(),
        &payment(&odd("status")).hook(),
        &payment("DECLINED").refund(&odd("refund"), "1").hook(),
        &payment("PENDING").set("paymentType", odd("type")).hook(),
    ]);
    s.deliver([&Convergegate.paid("booked").set("currency", odd("currency")).hook()]);
    s.post(&Convergegate.paid("x").hook().at("/webhooks/convergegate/%3Ci%3Eaccount").signed(&odd("signature")));
    s.cli(&["void", "4", "--note", &odd("note"), "--by", &odd("by")]).succeeded();
    eventually("the rest is stored", || {
        s.db.count("rejections") == 1 && s.db.count("deliveries where attempts > 0") > 0
    });

    let ana = Browser::new(&s, ANA);
    let shows = |fields: &[&str]| {
        fields.iter().for_each(|field| ana.sees(&odd(field)));
        assert_eq!(ana.count("//i"), 0);
    };
    ana.enter("Find an order", &odd("ref"));
    shows(&["ref", "id"]);
    ana.open(&addresses(&Visitor::new(&s, ANA).page("/orders"), "/order?")[1]);
    shows(&["ref", "id", "paymentMethod", "errorCode", "errorMessage", "status", "refund", "note", "by"]);
    ana.sees("<I>CURRENCY</I>");
    for (path, fields) in [
        ("/", &[][..]),
        ("/attention", &["ref"]),
        ("/deliveries", &["ref"]),
        ("/rejections", &[]),
        ("/books", &[]),
        ("/event?id=4", &["customer.firstName", "note", "by"]),
        ("/void?id=2", &["status", "ref"]),
        ("/order?ref=%22%27%3E%3Ci%3Enone%3C/i%3E", &["none"]),
    ] {
        ana.open(path);
        shows(fields);
    }
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn a_reader_goes_through_the_books_by_month_and_exports_what_report_prints() {
    let s = Service::start(&format!("{USERS}server.time_zone = 'America/Sao_Paulo'"));
    // 23:58 on 31 December 2025 there, which is in the next year in UTC.
    let at = |draft: Draft, minutes: u64| draft.set("timestamp", (1_767_236_280 + minutes * 60).to_string()).hook();
    s.deliver([
        &at(Pagsmile.paid("a").amount("1200.50"), 0),
        &at(Pagsmile.paid("b").set("currency", "MXN"), 1),
        &at(Pagsmile.draft("a", "REFUNDED").refund("r", "30"), 3),
        &Pis.paid("no-amount").hook(),
    ]);
    let rui = Browser::new(&s, RUI);
    rui.click("Books");
    rui.sees("1 paid payment is left out");
    rui.open("/books?month=2026-01");
    rui.sees("Books January 2026 By the day in America/Sao_Paulo.");
    rui.sees("Pay-ins 0.00 −30.00 0.00 −30.00");
    rui.click("← Dec 2025");
    rui.sees("Pay-ins 1,200.50 0.00 0.00 1,200.50");
    rui.sees("Pay-ins 100.00 0.00 0.00 100.00");
    rui.does_not_see("1,300.50");
    rui.click("Show each day");
    rui.sees("Wed 31 Dec 2025 Pay-ins 1,200.50");
    rui.click("Export CSV");
    assert_eq!(
        rui.downloaded_csv(),
        format!("\u{feff}{}", s.cli(&["report", "--month", "2025-12", "--csv"]).succeeded())
    );
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn a_reader_goes_from_a_months_figure_to_the_orders_behind_it() {
    let s = Service::start(USERS);
    let yen = |order, status| Pagsmile.draft(order, status).set("currency", "JPY");
    s.deliver(&["a", "b", "c"].map(|order| yen(order, "SUCCESS").amount("5000").hook()));
    s.deliver(
        &[("a", "1200"), ("b", "300"), ("c", "77")]
            .map(|(order, amount)| yen(order, "REFUNDED").refund("r", amount).hook()),
    );
    s.deliver([&Pis.paid("no-amount").hook(), &Convergegate.paid("today").hook()]);
    let ana = Browser::new(&s, ANA);
    ana.open("/void?id=6");
    ana.sees("The books will get 77 JPY under refunds, on 14 Nov 2023, as a correction.");
    ana.enter("Why?", "Another shop's");
    ana.sees("In the books");
    ana.sees("77 JPY refund correction 14 Nov 2023, 22:13:20 UTC");

    let rui = Browser::new(&s, RUI);
    rui.open("/books?month=2023-11");
    rui.sees("Pay-ins 15,000 −1,500 0 13,500");
    rui.click("−1,500");
    rui.sees("Refunds November 2023");
    rui.sees("Pay-ins 0 −1,500 0 −1,500");
    rui.sees("Rows 1 to 4");
    rui.click("Export CSV");
    let csv = rui.downloaded_csv();
    let amounts = csv.lines().skip(1).map(|line| line.split(',').nth(3).unwrap().parse::<i64>().unwrap());
    assert_eq!((amounts.sum::<i64>(), csv.matches(",true,false,").count()), (-1500, 1));
    rui.click("b");
    rui.sees("Order b");
    rui.click("← Books");
    rui.sees("Refunds November 2023");

    rui.open("/books?month=2023-11");
    rui.click_at("//*[name() = 'rect']");
    rui.sees("Movements 14 Nov 2023");
    rui.open("/books");
    rui.click("1 paid payment is left out, because it has no amount.");
    rui.sees("no-amount pis.partner-xyz · payin not known payment");
    let of = |provider| Visitor::new(&s, RUI).page(&format!("/books.csv?provider={provider}")).contains("PLN");
    assert_eq!([of("convergegate"), of("pagsmile")], [true, false]);
}
