//! `payhook rejections`

use super::{as_role, json};
use crate::harness::{
    Service, eventually,
    http::Hook,
    wire::{EMAIL, KEY, Sender::*, TOKEN, now_s},
};

const SETTINGS: &str = "pagsmile.sandbox.secrets = ['sandbox-key']
    convergegate.default.secrets = ['its-own-key']
    convergegate.fenced = { secrets = ['fenced-key'], allowed_ips = ['192.0.2.7'] }
    pis.other.secrets = ['other-partners-key']";

#[test]
fn each_rejection_is_given_its_likely_cause() {
    let s = Service::start(SETTINGS);
    let paid = Pagsmile.paid("a").hook();
    let signed =
        |sender: crate::harness::wire::Sender, key: &str| sender.sign_with(key, sender.paid("a").text().into());
    let at_time = |t: u64| paid.signed(&format!("t={t},{}", paid.signature().split_once(',').unwrap().1));
    let fenced = signed(Convergegate, "fenced-key").at("/webhooks/convergegate/fenced");
    let cases = [
        (signed(Pagsmile, "sandbox-key"), "other_account", "key of pagsmile.sandbox"),
        (signed(Pis, "other-partners-key"), "other_account", "key of pis.other"),
        (signed(Pagsmile, "sandbox-key").at("/webhooks/pagsmile/test"), "other_account", "/webhooks/pagsmile/sandbox"),
        (signed(Convergegate, "sandbox-key"), "unknown_key", "No configured key"),
        (
            Gateway.paid("a").hook().at("/webhooks/convergegate"),
            "other_provider",
            "/webhooks/payout-gateway/default/TOKEN",
        ),
        (Pis.paid("a").hook().at("/webhooks/pagsmile"), "other_provider", "pis.partner-xyz"),
        (Hook { body: [&paid.body[..], b"\n"].concat(), ..paid.clone() }, "changed_body", "trailing newline was added"),
        (at_time(now_s() + 30 * 3600), "clock", "1day 6h ahead of"),
        (at_time(now_s() * 1000), "clock", "years"),
        (at_time(u64::MAX), "clock", "ahead of"),
        (Gateway.paid("a").hook().at("/webhooks/payout-gateway"), "token", "lacks the token"),
        (paid.at("/webhooks/convergegate"), "other_provider", "/webhooks/pagsmile"),
        (paid.at("/webhook/pagsmile"), "wrong_path", "to /webhook/pagsmile, which is no route"),
        (Gateway.paid("a").hook().at(&format!("/webhooks/payout-gateway/{TOKEN}")), "wrong_path", "/default/TOKEN"),
        (fenced.with("X-Forwarded-For", "192.0.2.7"), "proxy", "127.0.0.1, which says that the client is 192.0.2.7"),
        (fenced.clone(), "address", "If it is a proxy of yours"),
        (Hook { headers: Vec::new(), ..paid.clone() }, "unsigned", "scanner"),
        (paid.with("Content-Encoding", "gzip"), "compressed", "compression"),
    ];
    for (hook, kind, words) in cases {
        assert_ne!(s.post(&hook).status, 200);
        eventually("it is kept", || s.db.count("rejections") == 1);
        let (document, shown) = (json(&s, &["rejections"]), s.cli(&["rejections"]).succeeded());
        assert!(document["groups"][0]["causes"][0]["kind"] == kind && shown.contains(words), "{kind}: {shown}");
        assert!(![KEY, "-key", TOKEN, EMAIL].iter().any(|private| shown.contains(private)), "{shown}");
        s.db.sql("delete from payhook.rejections");
    }
}

#[test]
fn rejections_come_in_groups_and_say_which_keys_could_not_be_tried() {
    let s = Service::start(SETTINGS);
    assert!(s.cli(&["rejections"]).succeeded().contains("No such rejection"));
    for key in ["sandbox-key", "sandbox-key", "new"] {
        s.post(&Pagsmile.sign_with(key, Pagsmile.paid("a").text().into()));
    }
    s.post(&Convergegate.paid("a").hook());
    eventually("all are kept", || s.db.count("rejections") == 4);
    let shown = s.cli(&["rejections", "--provider", "pagsmile"]).succeeded();
    for part in
        ["pagsmile.default: 3 refused with invalid_signature", "sent by 127.0.0.1", "cause: It is signed", "cause: No"]
    {
        assert!(shown.contains(part) && !shown.contains("convergegate"), "{part} is not in {shown}");
    }
    for (level, caveat) in [("operator", "keys of pagsmile.default were not tried"), ("reader", "may not read bodies")]
    {
        let shown = as_role(&s, level).cli(&["rejections"]).succeeded();
        assert!(
            shown.contains("3 refused") && shown.contains(caveat) && !shown.contains("No configured key"),
            "{shown}"
        );
    }
    s.db.sql("update payhook.rejections set received_at = now() - interval '2 hours' where provider = 'convergegate'");
    assert_eq!(json(&s, &["rejections", "--since", "1h"])["groups"].as_array().unwrap().len(), 1);
    s.configure("pagsmile.default.secrets = ['new', 'sandbox-key']");
    assert!(s.cli(&["rejections"]).succeeded().contains("Likely cause: It passes with today's settings"));
}
