//! A refused request that could be genuine needs a person until it is recovered, stored by a retry, or dismissed.

use super::{
    browser::Browser,
    visitor::{ANA, USERS},
};
use crate::harness::{Service, eventually, http::Hook, wire::Sender::*};

fn under_a_new_key(order: &str) -> Hook {
    Pagsmile.sign_with("new-key", Pagsmile.paid(order).text().into())
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn neither_one_accepted_retry_nor_newer_strays_hide_what_lies_refused() {
    let mut s = Service::start(USERS);
    for order in ["a", "b", "c"] {
        assert_eq!(s.post(&under_a_new_key(order)).status, 401);
    }
    let stray = Hook { headers: Vec::new(), ..Pagsmile.paid("stray").hook() };
    (0..30).for_each(|_| assert_eq!(s.post(&stray).status, 401));
    s.deliver([&Pagsmile.paid("a").hook()]);
    let ana = Browser::new(&s, ANA);
    ana.awaits("/", "2 refused requests for pagsmile.default could be genuine");
    assert!(s.cli(&["rejections"]).succeeded().contains("2 could be genuine"));

    s.configure(&format!("{USERS}pagsmile.default.secrets = ['new-key']"));
    s.restart();
    ana.open("/rejections");
    ana.click("Recover them");
    ana.sees("Recovered 3 webhooks");
    ana.awaits("/", "All is well");
    assert_eq!(s.db.count("orders where cleared"), 3);
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn a_webhook_that_came_before_its_registration_can_be_recovered() {
    let s = Service::start(&format!("{USERS}pis.partner-xyz.require_known_order = true"));
    assert_eq!(s.post(&Pis.paid("a").hook()).status, 404);
    let ana = Browser::new(&s, ANA);
    ana.awaits("/", "1 refused request for pis.partner-xyz could be genuine");
    s.call("expect_order('pis', 'partner-xyz', 'a')");
    ana.open("/rejections");
    ana.click("Recover them");
    ana.sees("Recovered 1 webhook");
    assert_eq!(s.order("a", "cleared"), "t");
}

#[test]
#[ignore = "needs chromium and chromedriver; run with --include-ignored"]
fn an_unsigned_request_worries_nobody_and_a_forged_one_can_be_dismissed() {
    let s = Service::start(USERS);
    s.deliver([&Convergegate.paid("a").hook()]);
    s.post(&Hook { headers: Vec::new(), ..Pagsmile.paid("stray").hook() });
    eventually("it is kept", || s.db.count("rejections") == 1);
    let ana = Browser::new(&s, ANA);
    ana.awaits("/", "All is well");
    s.post(&under_a_new_key("forged"));
    ana.awaits("/rejections", "1 could be genuine");
    ana.click("Dismiss");
    ana.enter("need nobody", "A test of ours");
    ana.sees("Dismissed 1 request");
    ana.awaits("/", "All is well");
    assert_eq!(s.db.sql("select actor, action, note from payhook.audit"), "ana|dismiss|A test of ours");
}

#[test]
fn the_command_dismisses_and_says_how_many_were_not_kept() {
    let s = Service::start("");
    (0..600).for_each(|n| assert_eq!(s.post(&under_a_new_key(&format!("{n:5000}"))).status, 401));
    eventually("all are counted", || s.db.refusals_not_kept() + s.db.count("rejections") == 600);
    let kept = s.db.count("rejections");
    let shown = s.cli(&["rejections"]).succeeded();
    assert!(kept < 600 && shown.contains(&format!("{} more", 600 - kept)), "{kept}: {shown}");
    assert!(s.cli(&["rejections", "--dismiss", "a flood"]).succeeded().contains(&kept.to_string()));
    assert!(!s.cli(&["rejections"]).succeeded().contains("Recover them"));
}
