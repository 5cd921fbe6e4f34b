//! A declared provider is received, guarded, imported, replayed and read like any other.

use base64::{Engine, engine::general_purpose::STANDARD};
use ring::hmac;
use serde_json::{Value, json};

use super::{ACME, acme, acme_at, migrated};
use crate::harness::{
    Ran, Service, eventually,
    http::{self, Hook},
    payhook,
    wire::{KEY, now_s},
};

fn paid(order: &str, amount: impl Into<Value>, currency: &str) -> Value {
    let data = json!({ "id": format!("c{order}"), "reference": order, "amount": amount.into(), "currency": currency });
    json!({ "type": "charge.paid", "created": "2026-01-15T09:30:00.5-03:00", "data": data })
}

fn with(mut body: Value, pointer: &str, value: impl Into<Value>) -> Value {
    *pointer.split('/').fold(&mut body, |parent, key| &mut parent[key]) = value.into();
    body
}

#[test]
fn its_bodies_are_read_as_declared() {
    let s = Service::start(&ACME.replace("secrets =", "statuses = { 'charge.settled' = 'succeeded' }\nsecrets ="));
    let answer = s.post(&acme(&paid("a", 12345, "kwd")));
    assert_eq!((&*answer.body, answer.header("content-type")), ("OK", Some("text/plain")));
    let refund =
        json!({ "id": "r", "payment": "ca", "reference": "z", "status": 2, "amount": "345", "currency": "KWD" });
    let in_a_list = with(with(paid("b", 500, "JPY"), "data/reference", ""), "data/items", json!([{ "a/b": 77 }]));
    let bodies = [
        json!({ "type": "Refund.Updated", "data": refund }),
        with(with(in_a_list, "test", false), "created", 1_768_480_200_123u64),
        with(paid("out", 100, "USD"), "type", "payout.sent"),
        with(paid("named", 100, "USD"), "type", "charge.settled"),
        with(paid("ping", "junk", ""), "type", "ping"),
        json!({ "type": "ping" }),
        with(paid("test", 100, "USD"), "test", true),
        json!({ "type": "novel" }),
        paid("fraction", 10.5, "USD"),
        paid("coin", 100, "USDT"),
        with(paid("no-id", 100, "USD"), "data/id", Value::Null),
    ];
    s.deliver(&bodies.map(|body| acme(&body)));
    assert_eq!(
        s.db.sql("select order_ref, direction, state, amount, refunded_amount, cleared from payhook.orders order by 1"),
        "77|payin|succeeded|500|0|t\na|payin|partially_refunded|12.345|0.345|f\ncoin|payin|succeeded||0|f\n\
         fraction|payin|succeeded||0|f\nnamed|payin|succeeded|1.00|0|t\nout|payout|succeeded|1.00|0|t\n\
         test|payin|unknown|1.00|0|f"
    );
    assert_eq!(
        s.db.sql("select order_ref, reason from payhook.needs_attention order by 1"),
        "coin|unreadable\nfraction|unreadable\nno-id|unreadable\ntest|unclear_status\n|unclear_status"
    );
    assert_eq!(s.db.count("needs_attention where detail like '%payment_id at /data/id is missing%'"), 1);
    assert_eq!(s.db.count("movements where order_ref in ('a', '77') and occurred_at = '2026-01-15 12:30Z'"), 2);
    assert!(s.metrics().contains(r#"payhook_requests_total{provider="acme",result="stored"} 12"#));
}

#[test]
fn what_is_refused_is_kept_with_its_headers_and_can_be_admitted() {
    let mut s = Service::start(ACME);
    let (body, late_s) = (paid("a", 100, "USD"), now_s() - 900);
    let (good, now) = (acme(&body), now_s().to_string());
    let without =
        |name| Hook { headers: good.headers.iter().filter(|h| h.0 != name).cloned().collect(), ..good.clone() };
    let changed = |hook: &Hook, name, value: &str| {
        let mut hook = hook.clone();
        hook.headers.iter_mut().filter(|header| header.0 == name).for_each(|header| header.1 = value.into());
        hook
    };
    for (hook, code) in [
        (without("X-Acme-Signature"), "401 missing_signature"),
        (changed(&good, "X-Acme-Signature", ""), "401 missing_signature"),
        (without("X-Acme-Time"), "401 invalid_signature"),
        (without("X-Delivery"), "401 invalid_signature"),
        (changed(&good, "X-Delivery", "d8"), "401 invalid_signature"),
        (changed(&good, "X-Acme-Signature", &good.signature()[7..]), "401 invalid_signature"),
        (changed(&acme_at(late_s, &body), "X-Acme-Time", &now), "401 invalid_signature"),
        (acme_at(late_s, &paid("late", 100, "USD")), "401 stale_timestamp"),
        (acme(&paid("lost", 100, "USD")).at("/hooks/acme"), "404 not_found"),
        (good.at("/webhooks/acme/other"), "404 unknown_account"),
    ] {
        assert_eq!(s.post(&hook).code(), code, "{:?}", hook.headers);
    }
    s.deliver([&good.at("//Webhooks/ACME/"), &acme_at(now_s() - 9, &body)]);
    eventually("all are kept", || s.db.count("rejections") == 10);
    assert!(s.cli(&["rejections", "--provider", "Acme"]).succeeded().contains("about 15m behind"));

    s.kill();
    s.configure(&ACME.replace("secrets =", "max_age = '1h'\nsecrets ="));
    assert!(s.cli(&["replay", "--rejected"]).succeeded().starts_with("2 admitted, 0 stored already, 8 still"));
    assert_eq!((s.db.count("orders where cleared"), s.db.count("events")), (3, 3));
}

#[test]
fn it_may_sign_with_sha512_in_base64_and_send_signs_as_it_does() {
    let other = "[provider.Other-Pay]\nheader = 'Sig'\nhash = 'SHA512'\nencoding = 'base64'\npayment_id = '/id'\n\
                 order_ref = '/id'\namount = '/sum'\nevents = [{ when = {}, is = 'succeeded' }]\n";
    let s = Service::start(&format!("{ACME}{other}[other-pay.default]\nsecrets = '{KEY}'"));
    let body = br#"{"id": 1, "sum": 10.50}"#;
    let signature = STANDARD.encode(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA512, KEY.as_bytes()), body));
    s.deliver([&Hook { path: "/webhooks/other-pay".into(), headers: vec![("Sig", signature)], body: body.into() }]);
    assert_eq!(s.order("1", "provider, amount, cleared"), "other_pay|10.50|t");

    std::fs::write(s.path("body"), paid("file", 700, "EUR").to_string()).unwrap();
    s.cli(&["send", "acme", s.path("body").to_str().unwrap()]).succeeded();
    s.cli(&["send", "acme", "--order", "made-up", "--amount", "12.5"]).succeeded();
    s.cli(&["send", "acme", "--order", "made-up", "--amount", "2", "--status", "refund.updated"]).succeeded();
    s.cli(&["send", "OTHER_PAY", "--order", "2"]).succeeded();
    let amounts = ["file", "made-up", "2"].map(|order| s.order(order, "kept_amount"));
    assert_eq!(amounts, ["7.00", "10.50", "100.00"]);
    s.cli(&["send", "acne"]).failed_naming("stripe, other-pay, acme");
}

#[test]
fn a_dry_run_says_how_each_body_is_read_and_needs_no_database() {
    let bodies = [
        paid("a", 1250, "usd"),
        with(with(paid("b", 1, "USD"), "data/reference", ""), "created", "yesterday"),
        json!({ "type": "refund.updated", "data": { "id": "r", "status": "done" } }),
        json!({ "type": "novel", "test": {} }),
    ];
    let lines = bodies.map(|body| format!("{body}\n")).concat();
    let s = migrated(ACME);
    let bare = ["import", "acme", "-", "--dry-run", "--config", "tests/providers/acme.toml"];
    let [bare, stored] = [payhook().args(bare), &mut s.command(&bare[..4])].map(|run| Ran::of(run, lines.as_bytes()));
    for ran in [bare, stored] {
        let out = ran.failed_naming("line 3: payment_id at /data/payment is missing").out;
        for said in [
            "line 1: Payment succeeded, 12.50 USD, payin ca, order a, status charge.paid, at 2026-01-15T12:30:00Z\n  \
             it matches events[1]\nline 2",
            "  order_ref at /data/reference or /data/items/0/a~1b found nothing\n  occurred_at at /created is neither",
            "line 3: not understood\n  it matches events[3]\n  payment_id at /data/payment found nothing\n",
            "line 4: Unclear status, status novel\n  no `when` matches\n",
            "  /type is \"novel\"\n  /data/status found nothing\n",
        ] {
            assert!(out.contains(said), "{said:?} is not in:\n{out}");
        }
    }
    assert_eq!(s.db.count("events"), 0);
}

#[test]
fn the_manuals_declaration_prints_what_the_manual_shows() {
    let page = include_str!("../../docs/providers.md").split_once("## Declaring a provider").unwrap().1;
    let between = |start, end| page.split_once(start).unwrap().1.split_once(end).unwrap().0;
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, between("```toml\n", "```")).unwrap();
    let mut import = payhook();
    import.args(["import", "acme", "-", "--dry-run", "--config"]).arg(file.path()).env("ACME_KEY", "k");
    let printed = Ran::of(&mut import, between("echo '", "'").as_bytes()).succeeded();
    assert_eq!(printed, between("--config acme.toml\n", "```"));
}

#[test]
fn replay_applies_a_mended_declaration_and_a_removed_one_leaves_its_payments_readable() {
    let api = "\n[api.shop]\ntokens = 'a-token-of-at-least-24-characters'";
    let wrong = ACME.replace("charge.paid", "charge.payed").replace("amounts =", "other_events = 'ignored'\namounts =");
    let mut s = Service::start(&wrong.replace("payment_id = \"/data/id\"", "payment_id = '/id'"));
    s.deliver(&["a", "b"].map(|order| acme(&paid(order, 100, "USD"))));
    s.deliver([&acme(&with(paid("c", 100, "USD"), "type", "novel"))]);
    assert_eq!((s.db.count("payments"), s.db.count("needs_attention")), (0, 0));
    s.configure(ACME);
    s.cli(&["replay"]).succeeded();
    assert_eq!((s.db.count("orders where cleared"), s.reasons("c")), (2, "unclear_status".into()));

    s.configure(api);
    s.restart();
    assert_eq!(s.post(&acme(&paid("d", 100, "USD"))).code(), "404 not_found");
    assert!(s.cli(&["replay"]).succeeded().contains("3 kept their reading"));
    let call = |call| {
        http::exchange(s.admin_port, &http::api_request("a-token-of-at-least-24-characters", call, "{}")).unwrap()
    };
    assert_eq!(call("GET /orders/ACME/default/a").json()["cleared"], true);
    for unknown in ["PUT /orders/acme/default/a", "GET /orders/acme/other/a", "GET /orders/ac%00me/default/a"] {
        assert_eq!(call(unknown).code(), "404 unknown_account");
    }
    assert!(s.metrics().contains(r#"payhook_needs_attention{provider="acme",reason="unclear_status"} 1"#));
    let commands: [&[&str]; 4] =
        [&["order", "a"], &["find", "ca"], &["erase", "--order", "a"], &["void", "--note", "x"]];
    for command in commands {
        s.cli(&[command, &["--provider", "acne"]].concat()).failed_naming("\"acne\" is not a provider");
        s.cli(&[command, &["--provider", "acme"]].concat()).succeeded();
    }
    assert_eq!((s.db.count("events where body is null"), s.db.count("events where voided_at is not null")), (1, 3));
}
