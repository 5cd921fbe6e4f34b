//! Pages that could lead a person to the wrong belief, in a real browser.

use serde_json::json;

use super::{
    browser::Browser,
    visitor::{ANA, RUI, USERS, Visitor, addresses},
};
use crate::{
    harness::{
        Service, eventually,
        peer::{Peer, status},
        wire::{EMAIL, Sender::*},
    },
    providers::stripe::{self, STRIPE},
};

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn declines_lower_the_approval_rate_and_each_payment_counts_once() {
    let s = Service::start(&format!("{USERS}{STRIPE}"));
    let declined = |order: &str, code: &str, at: u32| {
        let error = json!({ "code": "card_declined", "decline_code": code });
        stripe::hook(&stripe::event(
            order,
            "payment_intent.payment_failed",
            json!({ "last_payment_error": error, "at": at }),
        ))
    };
    s.deliver(&[
        declined("a", "insufficient_funds", 1),
        declined("a", "insufficient_funds", 2),
        declined("b", "insufficient_funds", 1),
    ]);
    s.deliver(&[declined("c", "stolen_card", 1), stripe::hook(&stripe::paid("d")), stripe::hook(&stripe::paid("d"))]);
    s.db.invent_counts("stripe", "paid", "", 9, "now() - interval '8 days'");
    s.db.invent_counts("stripe", "declined", "x", 1, "now() - interval '8 days'");
    let rui = Browser::new(&s, RUI);
    rui.awaits("/", "25%");
    for words in ["90%", "insufficient_funds", "stolen_card"] {
        rui.sees(words);
    }
    let counter = r#"payhook_outcomes_total{provider="stripe",account="default",direction="payin",outcome="#;
    let metrics = s.metrics();
    assert!(
        [r#""declined"} 3"#, r#""paid"} 1"#].iter().all(|end| metrics.contains(&format!("{counter}{end}\n"))),
        "{metrics}"
    );
    assert_eq!(
        s.db.sql("select state, decline_code from payhook.payments where order_ref = 'c'"),
        "pending|stolen_card"
    );
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn a_shops_order_is_in_one_providers_export_with_all_that_was_paid() {
    let s = Service::start(&format!("{USERS}pagsmile.default.shop = 's'\nconvergegate.default.shop = 's'"));
    s.call("expect_order('pagsmile', 'default', 'a', 100, 'PLN')");
    s.deliver(&[
        Pagsmile.draft("a", "EXPIRED").hook(),
        Convergegate.paid("a").amount("60").hook(),
        Convergegate.paid("a").amount("40").set("id", "second").hook(),
    ]);
    let rui = Browser::new(&s, RUI);
    rui.open("/orders?provider=pagsmile");
    rui.sees("No order passes these filters");
    rui.open("/orders?provider=convergegate");
    rui.sees("100.00 PLN");
    rui.click("Export CSV");
    assert!(rui.downloaded_csv().contains("\na,succeeded,true,100,PLN"));
    assert_eq!(Visitor::new(&s, RUI).page("/orders.csv?provider=pagsmile").lines().count(), 1);
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn the_preview_of_voiding_an_unreadable_event_says_that_its_order_will_clear() {
    let s = Service::start(USERS);
    s.deliver([
        &Convergegate.paid("a").hook(),
        &Convergegate.paid("a").set("paymentType", "NOVEL").set("id", "x").hook(),
    ]);
    assert_eq!(s.order("a", "cleared"), "f");
    let ana = Browser::new(&s, ANA);
    ana.open("/order?ref=a");
    ana.click_at("(//a[. = 'Void…'])[2]");
    ana.sees("Order a succeeded Not cleared kept 100.00 PLN succeeded Cleared");
    ana.enter("Why?", "A test event");
    ana.sees("It can be treated as paid in full.");
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn a_canceled_order_is_not_said_to_be_under_way_and_a_second_click_or_person_is_heard() {
    let s = Service::start(&format!("{USERS}console.eva = {{ password = 'password-of-another', level = 'operator' }}"));
    s.call("expect_order('pagsmile', 'default', 'short', 120, 'BRL')");
    s.deliver([&Pagsmile.draft("a", "PROCESSING").hook(), &Pagsmile.paid("short").hook()]);
    let (ana, again, eva) = (Browser::new(&s, ANA), Visitor::new(&s, ANA), Visitor::new(&s, "eva:password-of-another"));
    let form = |order: &str, action: &str| addresses(&again.page(&format!("/order?ref={order}")), action).remove(0);
    let cancel = form("a", "/cancel?");
    ana.open("/order?ref=a");
    ana.does_not_see("as a payout");
    ana.click("Cancel the order");
    ana.enter("cannot be undone", "She left");
    ana.sees("This order is canceled, and is not paid.");
    assert!(again.submit(&cancel, &[("note", "She left")]).contains("The order is canceled."));
    assert!(eva.submit(&cancel, &[("note", "She phoned")]).contains("canceled already"));
    ana.awaits("/order?ref=a", "eva canceled the order She phoned");
    assert_eq!(s.db.count("audit"), 2);

    for (action, said) in [("/clear?", "Overruled 1 doubt"), ("/withdraw?", "The clearance is withdrawn")] {
        let address = form("short", action);
        (0..2).for_each(|click| assert!(again.submit(&address, &[("note", "n")]).contains(said), "{action} {click}"));
    }
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn the_timeline_goes_by_the_providers_time_and_folds_one_steps_events() {
    let s = Service::start(&format!("{USERS}{STRIPE}"));
    let events = [
        stripe::event("a", "charge.dispute.closed", json!({ "status": "won", "at": 300 })),
        stripe::event("a", "charge.dispute.created", json!({ "status": "needs_response", "at": 200 })),
        stripe::event("a", "charge.succeeded", json!({})),
        stripe::paid("a"),
    ];
    s.deliver(&events.map(|event| stripe::hook(&event)));
    let rui = Browser::new(&s, RUI);
    rui.open("/order?ref=a");
    let text = rui.text();
    let timeline = text.split_once("Timeline").unwrap().1;
    let places =
        ["Payment succeeded", "part_1 opened", "part_1 won"].map(|words| timeline.find(words).expect(timeline));
    assert!(places.is_sorted() && rui.count("//ol[@class = 'timeline']/li") == 3, "{timeline}");
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn a_search_keeps_an_unpaid_order_that_passes_and_says_what_it_did_not_look_at() {
    let s = Service::start(USERS);
    s.call("expect_order('pagsmile', 'default', 'unpaid', 5, 'BRL')");
    s.deliver([&Pagsmile.paid("a").hook()]);
    let rui = Browser::new(&s, RUI);
    rui.open("/orders?q=unpaid&provider=pagsmile&cleared=no");
    rui.sees("1 order.");
    rui.open(&format!("/orders?q={EMAIL}"));
    rui.sees("No ref or id matches");
    rui.sees("Only an operator can search for an e-mail address");
    let file = Visitor::new(&s, RUI).get("/orders.csv?q=a");
    assert!(!file.header("content-disposition").unwrap().contains("partial"));
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn a_lapsed_clearance_can_be_withdrawn_and_then_does_not_return() {
    let s = Service::start(USERS);
    let total = |amount: u32| s.call(&format!("expect_order('pagsmile', 'default', 'a', {amount}, 'BRL')"));
    total(120);
    s.deliver([&Pagsmile.paid("a").hook()]);
    s.call("clear_order('pagsmile', 'default', 'a', 'a voucher')");
    total(130);
    let ana = Browser::new(&s, ANA);
    ana.open("/order?ref=a");
    ana.sees("If those come back, so does the clearance.");
    ana.click("Withdraw the clearance");
    ana.enter("no longer hold", "It expired");
    ana.sees("The clearance is withdrawn.");
    total(120);
    assert_eq!(s.order("a", "cleared"), "f");
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn a_failing_destination_has_its_likely_cause_and_no_page_is_wider_than_a_phone() {
    let shop = Peer::start(|_| status(401));
    let s = Service::start(&format!("{USERS}forward.shop = {{ url = '{}', secrets = ['whsec_c2VjcmV0'] }}", shop.url));
    s.call("expect_order('pagsmile', 'default', 'a', 120, 'BRL')");
    s.deliver([&Pagsmile.paid("a").hook(), &Pagsmile.draft("a", "REFUNDED").refund("r", "5").hook()]);
    s.post(&Pagsmile.paid("b").hook().signed("t=1,v2=00"));
    eventually("it is kept", || s.db.count("rejections") == 1);
    let ana = Browser::new(&s, ANA);
    ana.awaits("/deliveries", "HTTP 401");
    ana.sees("secret");
    ana.set_width(320);
    for path in ["/", "/attention", "/orders", "/order?ref=a", "/books", "/rejections", "/deliveries"] {
        ana.open(path);
        let boxes = ana.boxes("//nav[@aria-label = 'Sections']/a | //main/section");
        assert!(
            boxes.len() > 5 && boxes.iter().all(|[x, width, _]| *x >= 0.0 && x + width <= 320.5),
            "{path}: {boxes:?}"
        );
    }
}
