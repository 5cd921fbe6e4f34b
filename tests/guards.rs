//! Who may speak, and what is kept of those who may not.

use crate::harness::{
    Service, eventually,
    http::Hook,
    wire::{PARTNER, SENDERS, Sender::*, TOKEN},
};

fn for_every_account(setting: &str) -> String {
    let accounts = ["pagsmile.default", "convergegate.default", "payout_gateway.default", &format!("pis.{PARTNER}")];
    accounts.map(|account| format!("{account}.{setting}\n")).concat()
}

/// Documentation addresses, which only ever appear as header text.
const ALLOWED: &str = "allowed_ips = ['192.0.2.7', '2001:db8::/32', '::ffff:192.0.2.16/124']";

#[test]
fn forwarded_for_is_ignored_from_a_peer_that_is_not_trusted() {
    let s = Service::start(&for_every_account(ALLOWED));
    for sender in SENDERS {
        assert_eq!(s.post(&sender.paid("a").hook().with("X-Forwarded-For", "192.0.2.7")).code(), "403 ip_not_allowed");
    }
    // The address is checked before the signature is looked at.
    assert_eq!(s.post(&Gateway.paid("a").hook().signed("x")).code(), "403 ip_not_allowed");
}

#[test]
fn the_client_is_the_last_entry_that_is_not_a_trusted_proxy() {
    let s = Service::start(&(for_every_account(ALLOWED) + "server.trusted_proxies = ['127.0.0.1', '198.51.100.0/24']"));
    for (lines, client) in [
        (&["192.0.2.7:4711, 198.51.100.1"][..], "192.0.2.7"),
        (&["203.0.113.9", "nonsense,192.0.2.17", "198.51.100.1"], "192.0.2.17"),
        (&["[2001:db8::1]:443"], "2001:db8::1"),
        (&["::ffff:192.0.2.7, [::ffff:198.51.100.1]"], "192.0.2.7"),
        (&["192.0.2.7", "203.0.113.9"], ""),
        (&["192.0.2.7, unknown"], ""),
        (&["192.0.2.7, é"], ""),
        (&[], ""),
    ] {
        let order = lines.join(";");
        let hook =
            lines.iter().fold(Pis.paid(&format!("a{order}")).hook(), |hook, line| hook.with("X-Forwarded-For", line));
        assert_eq!(s.post(&hook).code(), if client.is_empty() { "403 ip_not_allowed" } else { "200" }, "{order}");
        assert_eq!(
            s.db.sql(&format!("select host(source_ip) from payhook.events where order_ref = 'a{order}'")),
            client
        );
    }
}

#[test]
fn a_token_is_required_in_the_path_or_the_query() {
    let s = Service::start(&for_every_account("url_tokens = ['old-token', 'a+b/c=']"));
    for sender in SENDERS {
        let hook = sender.paid("a").hook();
        let base = hook.path.replace(&format!("/default/{TOKEN}"), "") + if sender == Pis { "" } else { "/default" };
        for suffix in ["", "?token=", "?token=old-", "/old-tokens", "?mytoken=old-token"] {
            assert_eq!(s.post(&hook.at(&format!("{base}{suffix}"))).code(), "403 invalid_token");
        }
        s.deliver(
            &["/old-token/", "?x=1&token=old-token", "?token=a+b/c=", "/a%2Bb%2Fc%3D"]
                .map(|end| hook.at(&format!("{base}{end}"))),
        );
    }
}

#[test]
fn a_rejection_keeps_what_a_replay_needs_and_no_token() {
    let s = Service::start("");
    let hook = Gateway.paid("a").hook();
    s.post(&hook.at("/webhooks/payout-gateway/default/wrong"));
    s.post(&hook.at("/webhooks/pagsmile/%00"));
    eventually("two rejections", || s.db.count("rejections") == 2);
    let kept = s.db.sql(
        "select account, reason, source_ip, encode(body, 'escape'), signature, token_hash = sha256('wrong')
         from payhook.rejections where provider = 'payout_gateway'",
    );
    assert_eq!(kept, format!("default|invalid_token|127.0.0.1|{}|{}|t", Gateway.paid("a").text(), hook.signature()));
    assert_eq!(
        s.db.sql("select account, reason from payhook.rejections where provider = 'pagsmile'"),
        "|unknown_account"
    );
}

#[test]
fn a_flood_of_one_kind_is_capped_and_crowds_out_no_other() {
    let s = Service::start("");
    let forged = |bytes| Hook { body: vec![b'x'; bytes], ..Pagsmile.paid("a").hook() };
    for _ in 0..20 {
        assert_eq!(s.post(&forged(900_000)).status, 401);
    }
    s.post(&forged(9));
    eventually("the small one is kept", || s.db.count("rejections where length(body) = 9") == 1);
    eventually("some large ones are kept", || s.db.count("rejections") > 1);
    assert!(s.db.count("rejections") < 10);
    assert!(!s.metrics().contains("payhook_rejections_dropped_total{provider=\"pagsmile\"} 0"));
}

#[test]
fn a_full_quota_takes_no_more_until_its_rows_are_a_week_old() {
    let s = Service::start("");
    let refuse = |body: &str| s.post(&Pagsmile.sign_with("other", body.into()));
    refuse("first");
    eventually("one rejection", || s.db.count("rejections") == 1);
    s.db.sql("update payhook.rejections set quota_bytes = 16 << 20");
    refuse("second");
    eventually("it is counted", || s.metrics().contains("payhook_rejections_dropped_total{provider=\"pagsmile\"} 1"));
    s.db.sql("update payhook.rejections set received_at = now() - interval '8 days'");
    refuse("third");
    eventually("it takes the old one's place", || {
        s.db.sql("select encode(body, 'escape') from payhook.rejections") == "third"
    });
}
