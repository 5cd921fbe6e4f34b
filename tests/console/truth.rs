//! That the pages say what is so, and act on what they showed, in a real browser.

use super::{
    browser::Browser,
    visitor::{ANA, USERS, Visitor},
};
use crate::harness::{
    Service, eventually, free_port,
    peer::{Peer, Reply},
    wire::{KEY, Sender::*},
};

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn acknowledging_acts_on_what_was_shown_and_keeps_ones_place() {
    let s = Service::start(USERS);
    let register =
        |order, total| s.db.sql(&format!("select payhook.expect_order('pagsmile', 'default', '{order}', {total})"));
    for order in ["a", "b", "c", "d"] {
        s.deliver([&Pagsmile.paid(order).hook()]);
        register(order, if order == "d" { 100 } else { 110 });
    }
    let ana = Browser::new(&s, ANA);
    ana.open("/attention?reason=amount_mismatch");
    register("c", 900);
    register("d", 900);
    ana.click("Acknowledge all 3");
    ana.enter("done about them", "Ten is forgiven");
    ana.sees("Acknowledged 2 problems. The rest had changed");
    assert_eq!(s.db.sql("select order_ref from payhook.needs_attention order by 1"), "c\nd");
    assert_eq!(ana.address(), "/attention?reason=amount_mismatch#amount_mismatch");

    let failed = |id| Pagsmile.draft("e", "REFUND_REFUSED").refund(id, "10").hook();
    s.deliver([&Pagsmile.paid("e").hook(), &failed("r-1")]);
    ana.open("/attention?reason=refund_failed");
    s.deliver([&failed("r-2")]);
    for outcome in ["Nothing was acknowledged", "Acknowledged 1 problem."] {
        ana.click("Acknowledge");
        ana.enter("done about it", "Sent by bank transfer");
        ana.sees(outcome);
    }
    s.deliver([&failed("r-3")]);
    ana.open("/attention?reason=refund_failed");
    ana.sees("It has come back. ana acknowledged it on");
    ana.sees("UTC: Sent by bank transfer");

    ana.open("/orders?cleared=held");
    ana.click("b");
    ana.enter("say why", " ");
    ana.sees("The note is empty");
    ana.click("Go back");
    ana.sees("Timeline");
    ana.enter("say why", "A voucher");
    ana.sees("Overruled");
    ana.click("← Orders");
    ana.sees("Export CSV");
    assert!(ana.address().starts_with("/orders?cleared=held#row-"), "{}", ana.address());
    ana.open("/attention?reason=amount_mismach");
    ana.sees("“amount_mismach” is not a reason");
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn refused_webhooks_and_idle_destinations_are_never_all_well() {
    let forward = |name| {
        format!("forward.{name} = {{ url = 'http://127.0.0.1:{}/', secrets = ['whsec_c2VjcmV0'] }}\n", free_port())
    };
    let mut s = Service::start(USERS);
    s.deliver(&["a", "b", "c"].map(|order| Pagsmile.paid(order).hook()));
    for n in 0..40 {
        assert_eq!(s.post(&Pagsmile.sign_with("the new key", Pagsmile.paid(&n.to_string()).text().into())).status, 401);
    }
    eventually("all is noted", || {
        Visitor::new(&s, ANA).page("/").contains("40 refusals in all")
            && s.db.count("rejections") == 40
            && s.db.count("accounts where last_webhook_at is not null") == 1
    });
    s.configure(&format!("{USERS}{}", forward("old")));
    s.restart();
    s.db.sql(
        "update payhook.rejections set received_at = received_at - interval '3 hours';
         update payhook.events set received_at = received_at - interval '4 hours'",
    );
    s.db.age_accounts("4 hours");
    let ana = Browser::new(&s, ANA);
    ana.sees("40 refused requests for pagsmile.default could be genuine.");
    ana.sees("not used yet");
    let height = |side| ana.boxes(&format!("(//*[@class = '{side}']//*[name() = 'rect'])[1]"))[0][2];
    assert!(height("down") > 5.0 * height("up"));
    let hours_ago = |hours| {
        s.db.sql(&format!("update payhook.rejections set received_at = now() - interval '{hours} hours' where id <= 5"))
    };
    hours_ago(30);
    ana.open("/");
    ana.click_at("//a[contains(., 'Refused since')]");
    ana.sees("35 requests");
    hours_ago(3);

    s.configure(&format!("{USERS}{}pagsmile.default.secrets = ['the new key', '{KEY}']", forward("shop")));
    s.restart();
    s.deliver([&Pagsmile.paid("d").hook()]);
    eventually("a delivery fails", || s.db.count("deliveries where attempts > 0") > 0);
    ana.open("/");
    ana.sees("Deliveries to old have stopped, because it is no longer configured.");
    ana.click("40 refused requests");
    ana.click("Recover them");
    ana.sees("Recovered 40 webhooks.");
    assert_eq!((s.db.count("orders"), s.db.count("rejections")), (44, 0));

    s.db.age_failures("pd", "an old error");
    eventually("another fails", || s.db.count("deliveries where attempts > 0 and payment_id <> 'pd'") > 0);
    ana.open("/deliveries");
    ana.sees("old not configured");
    assert_eq!(ana.count("//form[contains(@action, 'destination=old')]"), 0);
    assert_eq!(
        ana.count(
            "//header//p[contains(., 'The latest failure') and contains(., 'nothing is listening at its address')]"
        ),
        1
    );
    ana.does_not_see("os error");
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn an_orders_page_says_what_each_event_is_and_what_a_correction_would_do() {
    let gateway = Peer::start(|_| Reply::Json(404, r#"{"data":null,"error":{"code":"ORDER_NOT_FOUND"}}"#.into()));
    let s = Service::start(&format!(
        "{USERS}payout_gateway.default = {{ status_url = '{}', status_token = 't' }}",
        gateway.url
    ));
    let paid = Convergegate.paid("a");
    s.deliver([
        &paid.hook(),
        &paid.clone().set("state", "DECLINED").refund("r-1", "30").hook(),
        &paid.clone().refund("c-1", "45").set("paymentType", "CHARGEBACK").hook(),
        &Pagsmile.paid("b").hook(),
        &Pagsmile.paid("c").set("trade_no", "pb").amount("250").hook(),
        &Pagsmile.paid("a").hook(),
        &Pagsmile.draft("a", "DISPUTE").hook(),
    ]);
    s.db.sql(
        "select payhook.acknowledge('convergegate', 'default', 'disputed', 'a', 'Another account’s note');
         select payhook.expect_order('payout_gateway', 'default', 'never', 5);
         update payhook.expected_orders set expected_at = now() - interval '2 days'",
    );
    let ana = Browser::new(&s, ANA);
    ana.open("/order?ref=a&provider=convergegate");
    for entry in [
        "Payment succeeded: 100.00 PLN",
        "Refund r-1 failed: 30.00 PLN",
        "Chargeback c-1 succeeded: 45.00 PLN",
        "Another account’s note",
    ] {
        ana.sees(entry);
    }
    ana.does_not_see("The dispute was won");
    assert!(s.cli(&["order", "a"]).succeeded().contains("Refund r-1 failed"));

    ana.open("/order?ref=a&provider=pagsmile");
    ana.does_not_see("Another account’s note");
    ana.click("The dispute was won");
    ana.enter("How do you know", "Their e-mail of today");
    ana.sees("ana imported CHARGEBACK_REVERSED Their e-mail of today");
    assert_eq!(
        s.db.sql("select state, cleared, amount from payhook.orders where order_ref = 'a' and provider = 'pagsmile'"),
        "succeeded|t|100.00"
    );

    ana.open("/void?id=5");
    ana.sees("Payment pb succeeded 250.00 BRL of the order c succeeded 100.00 BRL of the order b");
    ana.sees("Order c succeeded Not cleared kept 250.00 BRL no attempt, so not cleared");
    ana.sees("Order b no attempt, so not cleared succeeded Cleared kept 100.00 BRL");

    ana.open("/order?ref=never");
    ana.click("Ask the provider now");
    ana.sees("it never created this order.");
    assert_eq!(
        (ana.count("//*[@role = 'status' and contains(@class, 'warn')]"), &*s.reasons("never")),
        (1, "not_created")
    );
    ana.does_not_see("Overdue");
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn a_search_says_what_it_found_and_what_it_could_not_look_at() {
    let s = Service::start(&format!("{USERS}pagsmile.default.shop = 'main'\nconvergegate.default.shop = 'main'"));
    let bought = |order, email| Pagsmile.paid(order).set("user.email", email).hook();
    s.deliver([
        &bought("hers", "Ana@example.com"),
        &bought("other", "joana@example.com"),
        &Pagsmile.draft("both", "REFUSED").hook(),
        &Convergegate.paid("both").hook(),
        &Gateway.paid("erased").hook(),
        &Pagsmile.draft("hers", "REFUNDED").refund("r", "1").set("user", "").hook(),
    ]);
    s.db.sql(
        "select payhook.expect_order('pagsmile', 'default', 'awaited', 5);
         update payhook.payments set provider = 'gone' where payment_id = 'pother';
         update payhook.events set provider = 'gone' where payment_id = 'pother'",
    );
    s.db.invent_account("gone");
    s.db.refresh_all();
    s.cli(&["erase", "--order", "erased"]).succeeded();
    let ana = Browser::new(&s, ANA);
    ana.enter("Find an order", "ana@example.com");
    ana.sees("Last change hers phers Matches Ana@example.com");
    ana.sees("other pother Only part of joana@example.com");
    ana.click("gone");
    ana.click("Search");
    ana.sees("1 order.");
    ana.click("other");
    ana.sees("It can be treated as paid in full.");
    for (query, words) in [
        ("q=awaited", "awaited no payment yet Not cleared"),
        ("q=nobody", "The bodies of 1 of the 6 events were pruned or erased"),
        ("q=both&provider=convergegate", "1 order."),
        ("provider=pagsmile", "1 order"),
        ("q=both&provider=pagsmile", "No match passes these filters"),
    ] {
        ana.open(&format!("/orders?{query}"));
        ana.sees(words);
        ana.does_not_see("Every event was searched");
    }
    let found = s.cli(&["find", "ana@example.com"]).succeeded();
    assert!(
        found.find("Ana@example.com").unwrap() < found.find("joana@example.com").unwrap()
            && found.contains("The bodies of 1"),
        "{found}"
    );
    assert!(s.cli(&["find", "awaited"]).succeeded().contains("awaited"));

    for pixels in [16, 20, 26] {
        ana.set_font_size(pixels);
        ana.open("/orders");
        let [badge, flag] = ["badge", "flag"]
            .map(|class| ana.boxes(&format!("//tr[td//a = 'hers']//*[contains(@class, '{class}')]"))[0]);
        assert!(badge[0] + badge[1] <= flag[0], "{pixels}: {badge:?} {flag:?}");
        assert!(ana.boxes("//*[@class = 'account']").iter().all(|account| account[2] < 2.0 * f64::from(pixels)));
    }
}
