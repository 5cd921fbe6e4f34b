//! What `import` and `send` say about a file that is not quite JSON.

use crate::harness::{Ran, Service, wire::Sender::*};

#[test]
fn a_json_error_names_its_line_column_and_cause() {
    let s = Service::start("");
    for (text, expected) in [
        ("{\n  \"a\": 1, // the id\n  \"b\": 2\n}", "key must be a string at line 2 column 11"),
        ("{\n  \"a\": “x”\n}", "expected value at line 2 column 8"),
        ("\n\n  {'a': 1}", "key must be a string at line 3"),
        ("{\n  \"a\": \"say “hi” now\"\n  \"b\": 2\n}", "expected `,` or `}` at line 3 column 3"),
    ] {
        s.import("pagsmile", text.as_bytes()).failed_naming(expected);
        let sent = Ran::of(&mut s.command(&["send", "pagsmile", "-"]), text.as_bytes());
        assert!(sent.ok && sent.err.contains("stored but not understood"), "{sent:?}");
        Ran::of(&mut s.command(&["send", "pis", "-"]), text.as_bytes()).failed_naming(expected);
    }
    s.import("pagsmile", b"  // a sample\n").failed_naming("line 1: not a JSON object");
}

#[test]
fn a_name_in_another_encoding_or_with_half_a_character_still_imports() {
    let s = Service::start("");
    let text = Pagsmile.paid("a").text();
    let (before, after) = text.split_once("NAME").unwrap();
    for name in [&b"Jo\xe3o"[..], br"\ud83d", "“quoted”, // no comment".as_bytes()] {
        let said = s.import("pagsmile", &[before.as_bytes(), name, after.as_bytes()].concat()).succeeded();
        assert!(said.starts_with("1 new"), "{said}");
    }
}

#[test]
fn send_says_what_was_stored_but_not_understood() {
    let s = Service::start("");
    for (body, warning) in [
        (Pagsmile.paid("a").text(), ""),
        (Convergegate.paid("a").text(), "changed no state: trade_no is missing"),
        (format!("[{}]", Pagsmile.paid("a").text()), "not a JSON object"),
        (Pagsmile.paid("a").amount("1.234,56").text(), "its status applied"),
        (Pagsmile.draft("a", "NOVEL").text(), "status \"NOVEL\" was not understood"),
    ] {
        let sent = Ran::of(&mut s.command(&["send", "pagsmile", "-"]), body.as_bytes());
        assert!(sent.ok && sent.err.contains(warning) && sent.err.is_empty() == warning.is_empty(), "{sent:?}");
    }
    let no_status = Pis.paid("a").set("data.status", "").text();
    Ran::of(&mut s.command(&["send", "pis", "-"]), no_status.as_bytes()).failed_naming("400: data lacks");
}
