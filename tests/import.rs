//! `payhook import`

use crate::{
    configuration::as_people_save,
    harness::{Ran, Service, wire::Sender::*},
};

#[test]
fn every_layout_works_however_the_file_was_saved() {
    let s = Service::start("");
    let mut orders = (0..).map(|n| Pagsmile.paid(&format!("é{n}")).1);
    for saved_as in 0..4 {
        let mut two = || serde_json::json!([orders.next(), orders.next()]);
        let (lines, pretty) = (two(), two());
        let layouts = [
            format!("\n{}\n\n{}", lines[0], lines[1]),
            format!("{:#}\n{:#}\n", pretty[0], pretty[1]),
            format!("{}", two()),
            format!("{:#}", two()),
        ];
        for layout in layouts {
            let said = s.import("pagsmile", &as_people_save(&layout)[saved_as]).succeeded();
            assert!(said.starts_with("2 new"), "{said}");
        }
    }
    assert_eq!(s.db.count("orders where state = 'succeeded' and order_ref like 'é%'"), 32);
    assert_eq!(s.db.sql("select distinct source, source_ip from payhook.events"), "import|");
}

#[test]
fn bad_lines_are_named_the_rest_is_stored_and_a_second_run_repeats_nothing() {
    let s = Service::start("");
    let good = |order| Pagsmile.paid(order).text();
    let huge = Pagsmile.paid("huge").set("description", "x".repeat(1 << 20)).text();
    let lines = [
        good("a"),
        good("cut")[..40].into(),
        good("b"),
        "hello".into(),
        "{\"trade_no\": 1}".into(),
        huge,
        "{a}".into(),
        good("c"),
    ];
    for counts in ["3 new", "3 stored already"] {
        let ran = s.import("pagsmile", lines.join("\n").as_bytes()).failed_naming("5 document(s) were not imported");
        assert!(ran.out.contains(counts), "{ran:?}");
        for problem in [
            "line 2: not valid JSON",
            "line 4: not a JSON",
            "line 5: trade_status is missing",
            "line 6: the document is larger",
            "line 7",
        ] {
            assert!(ran.err.contains(problem), "{ran:?}");
        }
    }
    assert_eq!(s.db.sql("select order_ref from payhook.events order by 1"), "a\nb\nc");
    s.db.refuse_events_of("d");
    s.import("pagsmile", good("d").as_bytes()).failed_naming("violates check constraint \"refused\"");
    s.import("pagsmile", b"\n").failed_naming("holds no document");
    s.cli(&["import", "pagsmile", "absent.json"]).failed_naming("absent.json");
}

#[test]
fn an_imported_body_and_its_webhook_are_one_event() {
    let s = Service::start("pis.partner-xyz.require_known_order = true");
    for (provider, draft) in [("payout-gateway", Gateway.paid("a")), ("pis", Pis.paid("a"))] {
        Ran::of(&mut s.command(&["import", provider, "-"]), draft.text().as_bytes()).succeeded();
        s.deliver([&draft.hook()]);
    }
    assert_eq!(s.db.count("events"), 2);
    s.import("pis", Pis.paid("b").set("data.client_id", "other").text().as_bytes()).failed_naming("another account");
    s.cli(&["import", "pis", "-", "--account", "other"]).failed_naming("one of the accounts partner-xyz");
}
