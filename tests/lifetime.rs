//! Years of use in any order: webhooks, retries, refusals, history, void, prune, erase and replay.

use serde_json::json;

use crate::{
    books::audit::faults,
    harness::{
        Ran, Service, eventually,
        http::Hook,
        wire::{Sender::*, story},
    },
    history::{HEAD, history},
    providers::stripe::{self, STRIPE},
};

const ORDERS: usize = 6;

fn address(order: usize) -> String {
    format!("customer{order}@example.com")
}

/// Each is one message, signed anew for each try. Stripe's retries differ in their bytes.
fn messages(random: &mut fastrand::Rng, order: usize) -> Vec<Box<dyn Fn(u32) -> Hook>> {
    let (name, address) = (format!("o{order}"), address(order));
    if order % 3 == 2 {
        let error = json!({ "code": "card_declined", "message": format!("Declined for {address}") });
        let events = [
            ("payment_intent.payment_failed", json!({ "receipt_email": address, "last_payment_error": error })),
            ("payment_intent.succeeded", json!({ "receipt_email": address, "at": 9 })),
            ("checkout.session.expired", json!({ "customer_email": address, "payment_intent": null })),
        ];
        let retry = |event: serde_json::Value| -> Box<dyn Fn(u32) -> Hook> {
            Box::new(move |attempt| {
                let mut event = event.clone();
                event["pending_webhooks"] = attempt.into();
                stripe::hook(&event)
            })
        };
        return events.into_iter().map(|(kind, own)| retry(stripe::event(&name, kind, own))).collect();
    }
    let drafts = story(random, [Pagsmile, Convergegate][order % 3], &name).into_iter();
    let drafts =
        drafts.map(|draft| draft.set("buyer", &*address).set("errorMessage", format!("Declined for {address}")));
    drafts.map(|draft| -> Box<dyn Fn(u32) -> Hook> { Box::new(move |_| draft.hook()) }).collect()
}

fn live(seed: u64) {
    let (mut s, mut random) = (Service::start(STRIPE), fastrand::Rng::with_seed(seed));
    let all = Vec::from_iter((0..ORDERS).map(|order| messages(&mut random, order)));
    // A message that payhook has never seen brings the address anew, so an order is erased only once all of its were sent.
    let (mut unsent, mut erased) =
        (Vec::from_iter(all.iter().map(|own| Vec::from_iter(0..own.len()))), [false; ORDERS]);
    let mut log = Vec::new();
    let refuse = |hook: Hook| assert_eq!(s.post(&hook.signed("t=1,v1=00,v2=00")).status, 401);
    for step in 0..70 {
        let (order, kind) = (random.usize(..ORDERS), random.u8(..20));
        let which = random.usize(..all[order].len());
        log.push((kind, order, which));
        match kind {
            0..=8 => {
                assert_eq!(s.post(&all[order][which](step)).status, 200, "seed {seed}: {log:?}");
                unsent[order].retain(|other| *other != which);
            }
            9..=10 => refuse(all[order][which](step)),
            11 => {
                let provider = ["pagsmile", "convergegate", "stripe"][order % 3];
                let prefix = if provider == "stripe" { "pi_" } else { "p" };
                history(
                    &s,
                    format!("{HEAD}{provider},{prefix}o{order},o{order},succeeded,100.00,BRL,2022-01-10,,"),
                    &[],
                )
                .succeeded();
            }
            12..=13 if s.db.count("events") > 0 => {
                let ids = s.db.sql("select id from payhook.events");
                let id = random.choice(Vec::from_iter(ids.lines())).unwrap();
                s.cli(&[&["void", id, "--note", "n"][..], &["--undo"][..usize::from(kind == 13)]].concat()).succeeded();
            }
            14 => drop(s.cli(&["prune", "--older-than", "0s"]).succeeded()),
            15 => drop(s.cli(&[&["replay"][..], &["--rejected"][..random.usize(..2)]].concat()).succeeded()),
            16.. => {
                s.deliver(&Vec::from_iter(unsent[order].drain(..).map(|which| all[order][which](step))));
                let ran = s.cli(&["erase", "--order", &format!("o{order}")]);
                erased[order] |= ran.ok;
                assert!(ran.ok || ran.err.contains("nothing stored names"), "{ran:?}");
            }
            _ => {}
        }
    }
    for order in (0..ORDERS).filter(|order| erased[*order]) {
        refuse(all[order][0](99));
        s.deliver(&Vec::from_iter(all[order].iter().map(|message| message(100))));
    }
    s.db.settle();
    // It writes down its refusals before it stops.
    s.terminate();
    let dump = Ran::of(s.db.program("pg_dump").arg(&s.db.url), b"").succeeded();
    assert!(erased.contains(&true));
    for address in (0..ORDERS).filter(|order| erased[*order]).map(address) {
        let found = dump.lines().find(|line| line.contains(&address) || line.contains(&hex::encode(&address)));
        assert_eq!(found, None, "seed {seed}: {log:?}");
    }
    assert_eq!((faults(&s.db), s.db.stale_rows(), s.db.feed_gaps()), (String::new(), String::new(), 0), "seed {seed}");
}

#[test]
fn no_webhook_is_refused_for_what_is_stored_and_no_erased_value_comes_back() {
    let seeds = std::env::var("SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    (0..seeds).for_each(live);
}

#[test]
fn an_error_message_is_erased_after_a_prune_and_is_not_for_a_reader() {
    let s = Service::start("");
    s.deliver([&Convergegate.draft("a", "DECLINED").set("errorMessage", "No card of ana@example.com.").hook()]);
    for (level, sees) in [("reader", false), ("application", true), ("operator", true)] {
        let (role, db) = s.db.as_new_role(level);
        s.call(&format!("grant_access('{role}', '{level}')"));
        assert_eq!(db.sql("select to_json(p) from payhook.payments p").contains("ana@"), sees, "{level}");
        assert_eq!(Service::new(&db, "").cli(&["order", "a"]).succeeded().contains("ana@"), sees, "{level}");
    }
    s.cli(&["prune", "--older-than", "0s"]).succeeded();
    s.cli(&["erase", "--customer", "ana@example.com"]).succeeded();
    s.cli(&["replay"]).succeeded();
    assert!(!Ran::of(s.db.program("pg_dump").arg(&s.db.url), b"").succeeded().contains("ana@"));
}

#[test]
fn a_name_that_event_shows_is_found_and_erased_in_any_encoding() {
    let s = Service::start("");
    let names = [&b"Jo\xe3o Concei\xe7\xe3o"[..], br"Jo\u00e3o Concei\u00e7\u00e3o", "JOÃO CONCEIÇÃO".as_bytes()];
    for (name, id) in names.into_iter().zip(1..) {
        let text = Pagsmile.paid(&format!("o{id}")).text();
        let (before, after) = text.split_once("NAME").unwrap();
        s.deliver([&Pagsmile.sign([before.as_bytes(), name, after.as_bytes()].concat())]);
    }
    assert!(s.cli(&["event", "1"]).succeeded().contains("João Conceição"));
    let found = s.cli(&["find", "conceição"]).succeeded();
    assert!(["o1", "o2", "o3"].iter().all(|order| found.contains(order)), "{found}");
    assert!(s.cli(&["erase", "--customer", "João Conceição"]).succeeded().contains("3 bodies"));
}

#[test]
fn an_erased_rejection_that_is_sent_again_counts_and_has_no_body() {
    let s = Service::start("");
    let paid = Pagsmile.paid("a").hook();
    assert_eq!(s.post(&paid.signed("t=1,v2=00")).status, 401);
    eventually("it is kept", || s.db.count("rejections") == 1);
    s.cli(&["erase", "--order", "a"]).succeeded();
    s.deliver([&paid]);
    assert_eq!((s.order("a", "cleared"), s.db.count("events where body is not null")), ("t".into(), 0));
}
