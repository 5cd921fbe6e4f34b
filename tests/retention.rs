//! `payhook prune`, `database.prune_after` and `payhook erase`.

use crate::harness::{Service, eventually, wire::Sender::*};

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
