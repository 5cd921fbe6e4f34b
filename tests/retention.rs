//! `payhook prune`, `database.prune_after` and `payhook erase`.

use crate::harness::{
    Ran, Service, eventually,
    wire::{Draft, Sender::*},
};

#[test]
fn pruning_keeps_state_deduplication_and_what_is_still_listed() {
    let s = Service::start("");
    let hooks = [Pagsmile.paid("a"), Pagsmile.draft("a", "REFUNDED").refund("1", "30"), Pagsmile.draft("b", "NOVEL")]
        .map(|d| d.hook());
    s.deliver(&hooks);
    let many: String = (0..2500).map(|n| Pis.paid(&n.to_string()).text() + "\n").collect();
    s.import("pis", many.as_bytes()).succeeded();
    s.post(&Pagsmile.sign_with("other", "x".into()));
    eventually("a rejection", || s.db.count("rejections") == 1);
    let prune = |age| s.cli(&["prune", "--older-than", age]).succeeded();
    assert!(prune("90d").starts_with("0 bodies and 0 rejections removed; 0 bodies kept"));
    assert!(prune("0s").starts_with("2502 bodies and 1 rejections removed; 1 bodies kept"));
    s.deliver(hooks.iter().chain([&Pagsmile.draft("a", "REFUNDED").refund("2", "20").hook()]));
    assert_eq!(s.order("a", "state, refunded_amount"), "partially_refunded|50");
    assert_eq!(s.db.count("events where body is not null or payload is not null"), 2);
    s.db.sql("select payhook.acknowledge('pagsmile', 'default', 'unclear_status', 'b', 'harmless')");
    assert!(prune("0s").starts_with("2 bodies"));
    s.cli(&["prune", "--older-than", "90"]).failed_naming("such as 90d");
}

#[test]
fn serve_prunes_by_itself() {
    let s = Service::start("database.prune_after = '1s'");
    s.deliver([&Pagsmile.paid("a").hook()]);
    eventually("the body goes", || s.db.count("events where body is null") == 1);
}

#[test]
fn erase_takes_all_that_names_one_order_and_nothing_else() {
    let s = Service::start("");
    let hooks = [
        Convergegate.paid("a").refund("r", "40").hook(),
        Convergegate.paid("a").hook(),
        Convergegate.draft("a", "DECLINED").set("id", "other").hook(),
        Convergegate.sign(&Convergegate.paid("a").text()[1..]),
        Convergegate.paid("b").set("description", "a").hook(),
    ];
    s.deliver(&hooks);
    assert!(hooks.iter().all(|hook| s.post(&hook.signed("00")).status == 401));
    eventually("five rejections", || s.db.count("rejections") == 5);
    assert_eq!(s.cli(&["erase", "--order", "a"]).succeeded(), "4 bodies and 4 rejections erased.\n");
    s.deliver(&hooks);
    assert_eq!(s.db.sql("select order_ref from payhook.events where body is not null or payload is not null"), "b");
    assert_eq!((s.order("a", "state"), s.db.count("rejections")), ("partially_refunded".into(), 1));
    s.cli(&["erase", "--order", "absent"]).failed_naming("nothing stored names");
}

#[test]
fn erase_keeps_another_orders_broken_body_that_only_happens_to_hold_the_ref() {
    let s = Service::start("");
    let broken = |draft: Draft| draft.0.sign(draft.text().replace("NAME", r#"Ana "Bia" Lima"#));
    let kept = [
        broken(Pagsmile.paid("other").amount("1500")),
        broken(Convergegate.paid("another").set("customer.referenceId", "1500")),
        Pagsmile.sign("out_trade_no=third&amount=1500"),
    ];
    let erased = [broken(Pagsmile.paid("1500")), Pagsmile.sign("out_trade_no=1500&email=x")];
    s.deliver(kept.iter().chain(&erased));
    assert!(kept.iter().chain(&erased).all(|hook| s.post(&hook.signed("t=1,v2=00")).status == 401));
    eventually("five rejections", || s.db.count("rejections") == 5);
    assert_eq!(s.cli(&["erase", "--order", "1500"]).succeeded(), "2 bodies and 2 rejections erased.\n");
    assert_eq!(s.db.sql("select array_agg(id order by id) from payhook.events where body is not null"), "{1,2,3}");
}

#[test]
fn erase_follows_a_refund_to_its_order_and_no_redelivery_restores_anything() {
    let s = Service::start("");
    let [paid, refund] = [Convergegate.paid("a").hook(), Convergegate.paid("a").refund("r", "1").hook()];
    let (stored_refund, pruned) = (Convergegate.paid("a").refund("s", "1").hook(), Pagsmile.paid("a").hook());
    s.deliver([&pruned]);
    s.cli(&["prune", "--older-than", "0s"]).succeeded();
    s.deliver([&stored_refund, &Convergegate.paid("victim").hook()]);
    // The last is a forgery, which ties another order's payment to this ref.
    for hook in [&refund, &paid, &Convergegate.paid("a").set("id", "pvictim").hook()] {
        assert_eq!(s.post(&hook.signed("00")).status, 401);
    }
    eventually("three rejections", || s.db.count("rejections") == 3);
    assert_eq!(s.cli(&["erase", "--order", "a"]).succeeded(), "1 bodies and 3 rejections erased.\n");
    assert_eq!(s.db.sql("select order_ref from payhook.events where body is not null"), "victim");

    for hook in [
        paid.signed("00"),
        refund.at("/webhooks/convergegate/retired"),
        stored_refund.signed("00"),
        pruned.signed("t=1,v2=00"),
    ] {
        assert_ne!(s.post(&hook).status, 200);
    }
    eventually("they are refused again", || s.db.count("rejections") == 4);
    assert_eq!(s.db.count("rejections where body is not null"), 0);
}

#[test]
fn erase_takes_one_customers_payments_and_rejections_and_keeps_who_did_it_but_not_the_text() {
    let s = Service::start("");
    let by = |order: &str, email: &str| Convergegate.paid(order).set("customer.email", email);
    let anonymous = |draft: Draft| draft.set("customer", "").hook();
    let stored = [
        by("a", "Ana@Example.com").hook(),
        anonymous(Convergegate.paid("a").refund("r", "40")),
        Convergegate.sign(by("escaped", "ana@example.com").text().replace('@', r"\u0040")),
        Convergegate.sign(by("broken", "ana@example.com").text().replace("NAME", r#"Ana 5'2" Lima"#)),
        by("b", "mariana@example.com").hook(),
        by("a", "her.husband@example.com").set("id", "second").hook(),
    ];
    s.deliver(&stored);
    let refused = [
        by("ana@example.com/7", "ANA@example.com").set("id", "p7").hook().at("/webhooks/convergegate/retired"),
        anonymous(Convergegate.paid("a").refund("s", "1")).signed("00"),
        // A forgery, which ties her address to another customer's payment.
        by("b", "ana@example.com").hook().signed("00"),
        by("c", "ana@example.com.br").hook().signed("00"),
    ];
    assert!(refused.iter().all(|hook| s.post(hook).status != 200));
    eventually("four rejections", || s.db.count("rejections") == 4);
    let kept = || s.db.sql("select array_agg(id order by id) from payhook.events where body is not null");
    let erase = |more: &[&str]| s.cli(&[&["erase", "--customer", "ana@example.com", "--by", "Rui"], more].concat());
    let state = s.db.state();

    let planned = erase(&["--dry-run"]).succeeded();
    assert!(planned.contains("convergegate.default: order escaped, payment pescaped\n"), "{planned}");
    assert!(planned.ends_with("\n4 bodies and 3 rejections would be erased.\n"), "{planned}");
    erase(&["--provider", "pagsmile"]).failed_naming("no kept body has that text");
    assert_eq!((&*kept(), s.db.count("rejections"), s.db.count("erasures")), ("{1,2,3,4,5,6}", 4, 0));

    assert_eq!(erase(&[]).succeeded(), planned.replace("would be ", ""));
    s.deliver(&stored);
    assert_eq!((&*kept(), s.db.count("rejections"), s.db.state()), ("{5,6}", 1, state));
    let record = "select erased_by, string_agg(distinct order_ref, ' ') from payhook.erasures group by 1";
    assert_eq!(s.db.sql(record), "Rui|a b broken escaped");
    assert_eq!(s.db.count("erasures e where e::text ilike '%ana@%'"), 0);
    s.cli(&["erase", "--customer", " "]).failed_naming("--customer is empty");
    s.cli(&["erase", "--customer", "x", "--order", "a"]).failed_naming("cannot be used with");
}

#[test]
fn erase_takes_the_error_message_from_wherever_it_is_kept_even_after_a_prune() {
    let s = Service::start("");
    let failed = |order, status| {
        Convergegate.draft(order, status).set("errorCode", "3.01").set("errorMessage", "Card of \"Zoë\" \\ Quental]]")
    };
    let drafts = [
        failed("simple", "DECLINED"),
        failed("ledger", "DECLINED"),
        Convergegate.paid("ledger").refund("r", "1"),
        failed("outranked", "DECLINED"),
        Convergegate.paid("outranked"),
        Convergegate.draft("other", "DECLINED").set("errorMessage", "Kept"),
    ];
    s.deliver(&drafts.map(|draft| draft.hook()));
    s.cli(&["prune", "--older-than", "0s"]).succeeded();
    let mentions = || {
        let dump = Ran::of(s.db.program("pg_dump").args(["--data-only", &s.db.url]), b"").succeeded();
        dump.matches("Quental").count()
    };
    let erase = |more: &[&str]| {
        for order in ["simple", "ledger", "outranked"] {
            s.cli(&[&["erase", "--order", order], more].concat()).succeeded();
        }
    };
    erase(&["--dry-run"]);
    assert!(mentions() > 3);
    erase(&[]);
    assert_eq!(mentions(), 0);
    let payments = || s.db.sql("select p from payhook.payments p order by 1");
    let erased = payments();
    s.cli(&["replay"]).succeeded();
    assert_eq!(payments(), erased);
    s.deliver([&Convergegate.paid("ledger").refund("s", "1").hook()]);
    s.cli(&["void", "5", "--note", "Forged"]).succeeded();
    let errors = s.db.sql("select order_ref, error_code, error_message from payhook.payments order by 1");
    assert_eq!(errors, "ledger|3.01|\nother||Kept\noutranked|3.01|\nsimple|3.01|");
}

#[test]
fn a_dry_run_of_prune_counts_and_shows_the_cut_off() {
    let s = Service::start("");
    s.deliver([&Pagsmile.paid("a").hook(), &Pagsmile.draft("b", "NOVEL").hook()]);
    s.db.sql("update payhook.events set received_at = now() - interval '1 hour'");
    s.cli(&["prune", "--older-than", "3m"]).failed_naming("could be minutes or months");
    let ran = s.cli(&["prune", "--older-than", "3min", "--dry-run"]);
    assert!(ran.err.contains("The cut-off is 20"), "{ran:?}");
    assert!(ran.succeeded().starts_with("1 bodies and 0 rejections would be removed; 1 bodies kept"));
    assert_eq!(s.db.count("events where body is null"), 0);
    s.cli(&["prune", "--older-than", "3months"]).succeeded();
    assert_eq!(s.db.count("events where body is null"), 0);
    for age in ["6m", "6M", "1y 6m"] {
        Service::new(&s.db, &format!("database.prune_after = '{age}'"))
            .cli(&["check"])
            .failed_naming("could be minutes or months");
    }
}

#[test]
fn erasing_a_payment_whose_events_are_all_void_stops_no_webhook() {
    let s = Service::start("");
    s.deliver([&Convergegate.draft("a", "DECLINED").set("errorMessage", "Ana's card").hook()]);
    s.cli(&["void", "1", "--note", "Wrong"]).succeeded();
    for _ in 0..2 {
        s.cli(&["erase", "--order", "a"]).succeeded();
    }
    s.cli(&["void", "1", "--undo", "--note", "Right after all"]).succeeded();
    s.deliver([&Convergegate.draft("a", "PENDING").hook()]);
    assert_eq!(s.db.sql("select state, error_message from payhook.payments"), "failed|");
}
