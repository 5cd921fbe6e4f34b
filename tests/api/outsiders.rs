//! The API as others' tools and the manual's shop meet it. `.ci/run` installs what they need from requirements.txt.

use std::{fs, process::Command};

use super::{APPLICATION, CLIENTS, OPERATOR};
use crate::harness::{
    Ran, Service,
    peer::{Peer, Reply},
    wire::Sender::*,
};

fn run(s: &Service, program: &str, args: &[&str]) -> String {
    let mut command = Command::new(program);
    command.args(args).current_dir(s.folder.path()).env("PYTHONPATH", s.folder.path()).env("NO_PROXY", "*");
    command.env("API", format!("http://127.0.0.1:{}/v1", s.admin_port)).env("TOKEN", APPLICATION);
    let ran = Ran::of(&mut command, b"");
    assert!(ran.ok, "{program} {args:?}:\n{}{}", ran.out, ran.err);
    ran.out
}

fn with_a_gateway_that_lost_everything() -> (Service, Peer) {
    let gateway = Peer::start(|_| Reply::Json(404, r#"{"data": null, "error": {"code": "ORDER_NOT_FOUND"}}"#.into()));
    (
        Service::start(&format!(
            "{CLIENTS}\npayout_gateway.default = {{ status_url = '{}', status_token = 't' }}",
            gateway.url
        )),
        gateway,
    )
}

#[test]
#[ignore = "needs schemathesis"]
fn schemathesis_finds_no_answer_that_differs_from_the_description() {
    let s = Service::start(CLIENTS);
    s.deliver(&["SUCCESS", "CANCEL"].map(|status| Pagsmile.draft("1001", status).hook()));
    fs::copy("tests/api/schemathesis.toml", s.path("schemathesis.toml")).unwrap();
    let description = format!("http://127.0.0.1:{}/v1/openapi.json", s.admin_port);
    for token in [APPLICATION, OPERATOR] {
        run(&s, "schemathesis", &["run", &description, "--header", &format!("Authorization: Bearer {token}")]);
    }
    assert!(s.db.count("expected_orders") > 5 && s.db.count("clearances") > 0 && !s.log().contains("database error"));
}

#[test]
#[ignore = "needs openapi-python-client"]
fn a_generated_client_drives_an_order_from_registration_to_cancellation() {
    let s = Service::start(CLIENTS);
    fs::write(s.path("openapi.json"), s.api("", "GET /openapi.json", "").body).unwrap();
    let generate = [
        "generate",
        "--path",
        "openapi.json",
        "--meta",
        "none",
        "--output-path",
        "payhook_client",
        "--fail-on-warning",
    ];
    run(&s, "openapi-python-client", &generate);
    let script = fs::canonicalize("tests/api/generated_client.py").unwrap();
    let pay = [env!("CARGO_BIN_EXE_payhook"), "send", "pagsmile", "--config", "payhook.toml"];
    run(&s, "python3", &[&[script.to_str().unwrap(), OPERATOR], &pay[..]].concat());
    assert_eq!(s.order("1001", "cleared, doubts"), "f|{canceled_but_paid}");
}

#[test]
#[ignore = "needs python3, ruff and mypy"]
fn the_manuals_shop_ships_once_stops_on_a_refund_and_resends_a_payout_once() {
    let (s, _gateway) = with_a_gateway_that_lost_everything();
    let page = include_str!("../../docs/shipping.md");
    fs::write(s.path("shop.py"), page.split_once("```python\n").unwrap().1.split_once("```").unwrap().0).unwrap();
    run(&s, "ruff", &["check", "shop.py"]);
    run(&s, "mypy", &["--strict", "shop.py"]);
    let shop = |line: &str| run(&s, "python3", &Vec::from_iter(["shop.py"].into_iter().chain(line.split(' '))));

    assert_eq!(["order 1/a? 100.00", "order 2 100.00", "order 3 100.00"].map(shop), [""; 3]);
    s.deliver(
        &[Pagsmile.paid("1/a?"), Pagsmile.paid("2").amount("1"), Convergegate.paid("3")].map(|draft| draft.hook()),
    );
    assert_eq!(shop("work"), "ship 1/a?\n");
    s.deliver([&Pagsmile.draft("1/a?", "CANCEL").set("trade_no", "another").hook()]);
    assert_eq!(shop("work"), "");
    s.deliver([&Pagsmile.draft("1/a?", "REFUNDED").refund("r", "30").hook()]);
    assert_eq!(shop("work"), "stop 1/a?\n");
    assert_eq!(["payout p7 50.00", "retry p7", "retry p7"].map(shop), ["send p7\n", "send p7\n", ""]);
}
