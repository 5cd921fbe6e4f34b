//! `payhook find` and `payhook event`

use std::process::Stdio;

use base64::{Engine, engine::general_purpose::STANDARD};

use super::{as_role, json};
use crate::harness::{
    Service,
    wire::{EMAIL, Sender::*},
};

/// Each match as `ref:where`, with the payment id for a payment that has no ref.
fn found(s: &Service, args: &[&str]) -> String {
    let document = json(s, &[&["find"], args].concat());
    let name = |row: &serde_json::Value| {
        let name = row["order_ref"].as_str().or(row["payment_id"].as_str()).unwrap_or("event");
        format!("{name}:{}", row["matched"].as_str().unwrap())
    };
    document["matches"].as_array().unwrap().iter().map(name).collect::<Vec<_>>().join(" ")
}

#[test]
fn find_looks_in_refs_ids_and_bodies_and_puts_whole_matches_first() {
    let s = Service::start("");
    s.deliver([
        &Pagsmile.draft("ORD-7", "REFUSED").set("trade_no", "first-try").set("pix", "E000X").hook(),
        &Pagsmile.paid("ORD-7").hook(),
        &Convergegate.paid("ORD-70").hook(),
        &Convergegate.paid("ORD-70").refund("Back-1", "1").hook(),
        &Convergegate.paid("orphan").refund("Back-2", "1").hook(),
        &Pagsmile.sign("not JSON, from lost@example.com"),
    ]);
    for (text, expected) in [
        ("ord-7", "ORD-7:order_ref ORD-70:payment_id"),
        (" rd-7 ", "ORD-70:payment_id ORD-7:order_ref"),
        ("FIRST-TRY", "ORD-7:payment_id"),
        ("Back-1", "ORD-70:refund_id"),
        ("back-", "porphan:refund_id ORD-70:refund_id"),
        ("e000x", "ORD-7:body"),
        (&EMAIL.to_uppercase(), "porphan:body ORD-70:body ORD-7:body"),
        ("lost@", "event:body"),
        (&"é".repeat(512), ""),
    ] {
        assert_eq!(found(&s, &[text]), expected, "{text}");
    }
    assert_eq!(found(&s, &["ord-7", "--provider", "convergegate"]), "ORD-70:payment_id");
    assert_eq!(found(&s, &["e000x", "--no-bodies"]), "");
    let shown = s.cli(&["find", "first-try"]).succeeded();
    assert!(shown.contains("succeeded") && shown.contains("Searched all 6 events, back to 20"), "{shown}");
    s.cli(&["find", "absent"]).failed_naming("Searched all 6 events");
    s.cli(&["find", " "]).failed_naming("nothing to look for");
    s.cli(&["find", &"x".repeat(1025)]).failed_naming("1,024 bytes");
}

#[test]
fn find_takes_every_character_as_text_however_a_body_spells_it() {
    let s = Service::start("");
    let named = |order: &str, name: &[u8]| {
        let text = Pagsmile.paid(order).text();
        let (before, after) = text.split_once("NAME").unwrap();
        Pagsmile.sign([before.as_bytes(), name, after.as_bytes()].concat())
    };
    s.deliver(&[
        named("utf8", "João".as_bytes()),
        named("latin1", b"Jo\xe3o \0"),
        named("escaped", br"JO\u00C3O a\/b \ud83d\ude00"),
        named("signs", br"50%_off c:\\dir (x+y)*"),
        named("ŁÓDŹ-1", b""),
    ]);
    for (text, expected) in [
        ("joÃo", "escaped:body latin1:body utf8:body"),
        ("a/b 😀", "escaped:body"),
        ("%", "signs:body"),
        ("0%_o", "signs:body"),
        (r"C:\dir", "signs:body"),
        ("(x+y)*", "signs:body"),
        ("łódź", "ŁÓDŹ-1:order_ref"),
        ("u_f8", ""),
        ("u.f8", ""),
        ("303", ""),
    ] {
        assert_eq!(found(&s, &[text]), expected, "{text}");
    }
}

#[test]
fn find_stops_at_its_limit_or_its_time_and_says_so() {
    let s = Service::start("");
    s.deliver([&Pagsmile.paid("n0-").hook()]);
    let lines: Vec<_> = (1..2700).map(|n| Pagsmile.paid(&format!("n{n}-")).text()).collect();
    s.import("pagsmile", lines.join("\n").as_bytes()).succeeded();
    let ending = |args: &[&str]| {
        let document = json(&s, &[&["find"], args].concat());
        format!(
            "{} {} {}",
            document["ended"],
            document["events_searched"],
            document["matches"].as_array().unwrap().len()
        )
    };
    assert_eq!(ending(&[EMAIL, "--limit", "3"]), r#""limit" 2000 3"#);
    assert_eq!(ending(&[EMAIL, "--limit", "1000"]), r#""limit" 2000 1000"#);
    assert_eq!(ending(&["pn3", "--limit", "200"]), r#""complete" 2700 111"#);
    assert_eq!(ending(&["n0", "--timeout", "0s"]), r#""out_of_time" 2000 0"#);
    assert_eq!(ending(&["N0-", "--timeout", "0s"]), r#""out_of_time" 2000 1"#);
    s.cli(&["find", "n0", "--timeout", "0s"]).failed_naming("raise --timeout");
}

#[test]
fn event_shows_a_body_readably_or_exactly_and_it_cannot_drive_the_terminal() {
    let s = Service::start("");
    let draft = Convergegate.draft("a", "NOVEL").set("note", "\u{9b}2J {\"x\", []}").set("tags", Vec::<u8>::new());
    let junk = b"Jo\xe3o\x1b[2J\r\nnext".to_vec();
    s.deliver([&draft.hook(), &Convergegate.sign(junk.clone())]);
    let shown = s.cli(&["event", "1"]).succeeded();
    for part in ["NOVEL", "no certain meaning", "\n  \"amount\": 100.00,\n", "\n    \"email\": ", "\"tags\": []\n}"] {
        assert!(shown.contains(part), "{part} is not in {shown}");
    }
    assert!(shown.contains(r#""\u009b2J {\"x\", []}""#), "{shown}");
    assert!(s.cli(&["event", "2"]).succeeded().ends_with("João\\u001b[2J\nnext\n"));
    assert_eq!(s.command(&["event", "2", "--raw"]).output().unwrap().stdout, junk);
    assert_eq!(json(&s, &["event", "2"])["body_base64"], STANDARD.encode(junk));
    s.cli(&["event", "3"]).failed_naming("no event 3");
    s.cli(&["erase", "--order", "a"]).succeeded();
    assert!(s.cli(&["event", "1"]).succeeded().contains("pruned or erased"));
    s.cli(&["event", "1", "--raw"]).failed_naming("pruned or erased");
}

#[test]
fn a_granted_role_needs_no_secret_and_only_an_operator_sees_bodies() {
    let s = Service::start("");
    s.deliver([&Pagsmile.paid("a1").hook()]);
    let (operator, reader) = (as_role(&s, "operator"), as_role(&s, "reader"));
    assert_eq!(found(&operator, &[EMAIL]), "a1:body");
    assert!(operator.cli(&["event", "1"]).succeeded().contains(EMAIL));
    assert_eq!(found(&reader, &["A1"]), "a1:order_ref");
    reader.cli(&["find", EMAIL]).failed_naming("may not read bodies");
    let shown = reader.cli(&["event", "1"]).succeeded();
    assert!(shown.contains("SUCCESS") && shown.contains("may not read bodies") && !shown.contains(EMAIL), "{shown}");
    assert_eq!(json(&reader, &["event", "1"])["body_state"], "hidden");
    reader.cli(&["event", "1", "--raw"]).failed_naming("may not read bodies");
}

#[test]
fn a_closed_pipe_draws_no_complaint() {
    let s = Service::start("");
    s.deliver([&Pagsmile.paid("a").hook()]);
    for args in
        [&["order", "a"][..], &["find", "a"], &["event", "1"], &["event", "1", "--raw"], &["rejections"], &["replay"]]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let done = s.command(args).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(done.status.success() && done.stderr.is_empty(), "{args:?}: {done:?}");
    }
}

#[test]
fn a_match_in_one_attempt_shows_its_own_shops_order() {
    let s = Service::start(
        "pagsmile.default.shop = 'one'\nconvergegate.default.shop = 'one'\npayout_gateway.default.shop = 'two'",
    );
    s.deliver([
        &Gateway.draft("a", "processing").hook(),
        &Pagsmile.draft("a", "REFUSED").set("pix", "E000X").hook(),
        &Convergegate.paid("a").hook(),
    ]);
    let operator = as_role(&s, "operator");
    let order = &json(&operator, &["find", "e000x"])["matches"][0];
    assert_eq!([&order["provider"], &order["shop"], &order["state"]], ["convergegate", "one", "succeeded"]);
    assert_eq!((&order["cleared"], &*found(&operator, &["a"])), (&true.into(), "a:order_ref a:order_ref"));
}

#[test]
fn a_reader_sees_doubts_notes_and_void_events() {
    let s = Service::start("pagsmile.default.shop = 'main-shop'");
    s.deliver([
        &Pagsmile.paid("a").hook(),
        &Pagsmile.draft("a", "REFUSED").hook(),
        &Pagsmile.draft("a", "DISPUTE").hook(),
    ]);
    s.cli(&["void", "3", "--note", "it was forged"]).succeeded();
    s.db.sql("select payhook.clear_order('pagsmile', 'default', 'a', 'seen at the bank')");
    let reader = as_role(&s, "reader");
    let shown = reader.cli(&["order", "a"]).succeeded();
    for part in ["main-shop", "cleared", "conflicting_statuses  yes", "voided_at", "Who did what", "seen at the bank"] {
        assert!(shown.contains(part), "{part} is not in {shown}");
    }
    let shown = reader.cli(&["event", "3"]).succeeded();
    assert!(shown.contains("voided_by") && shown.contains("it was forged"), "{shown}");
}
