//! What the manual prints is what runs.

use crate::harness::{
    Db, Ran, Service, payhook,
    wire::{GATEWAY_KEY, Sender::*},
};

pub fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

#[test]
fn every_query_on_the_sql_page_runs_and_finds_what_it_is_for() {
    let s = Service::start("");
    let payout = Gateway.draft("payout-7", "processing").set("type", "payout");
    s.deliver([
        &Pagsmile.draft("1001", "PROCESSING").hook(),
        &Pagsmile.paid("1001").hook(),
        &Pagsmile.draft("1001", "REFUNDED").refund("r1", "30.00").set("timestamp", 1_768_000_000).hook(),
        &Pagsmile.draft("1001", "REFUND_REFUSED").refund("r2", "20.00").hook(),
        &Pagsmile.draft("1002", "REFUSED").hook(),
        &payout.hook(),
    ]);
    s.db.sql("update payhook.payments set first_seen_at = now() - interval '7 hours' where direction = 'payout'");
    let expected = [
        "f|pagsmile|partially_refunded|100.00|BRL|30.00",
        "|refund_failed|1001|",
        "pagsmile|PIX|2|50.0",
        "default|payout-7|processing|",
        "1001|r2|failed|20.00|BRL",
        "|1001|partially_refunded|f|",
        "1",
        "0",
        "|1001|refund|-30.00|BRL",
    ];
    let queries =
        [include_str!("../docs/sql.md"), include_str!("../docs/books.md")].map(|page| blocks(page, "sql")).concat();
    assert_eq!(queries.len(), expected.len());
    for (query, expected) in queries.into_iter().zip(expected) {
        let rows = s.db.sql(query);
        assert!(rows.contains(expected), "{query} gave {rows}");
    }
}

#[test]
fn the_settings_that_the_pages_show_pass_check() {
    let pages =
        [include_str!("../docs/forwarding.md"), include_str!("../docs/status-call.md"), include_str!("../docs/api.md")];
    let mut s = Service::new(&Db::new(), &pages.map(|page| blocks(page, "toml").concat()).concat());
    s.env = vec![
        ("SHOP_WHSEC", "whsec_c2VjcmV0".into()),
        ("GATEWAY_API_TOKEN", "token".into()),
        ("SHOP_API_TOKEN", "token".into()),
    ];
    let listed = s.cli(&["check"]).succeeded();
    assert!(["forward.shop", "with a status call", "api.shop"].iter().all(|part| listed.contains(part)), "{listed}");

    std::fs::write(s.path("gateway.pem"), &GATEWAY_KEY.1).unwrap();
    let mut check = payhook();
    for line in blocks(include_str!("../docs/configuration.md"), "sh")[0].lines() {
        let (name, value) = line.split(" #").next().unwrap().trim().split_once('=').unwrap();
        check.env(
            name,
            value
                .trim_matches('\'')
                .replace("your-", "real-")
                .replace("/run/secrets", s.folder.path().to_str().unwrap()),
        );
    }
    assert!(Ran::of(check.arg("check").env("DATABASE_URL", &s.db.url), b"").succeeded().contains("pis.Partner-XYZ"));
}

#[test]
fn the_receiving_example_is_the_one_that_the_tests_run() {
    assert!(include_str!("../docs/forwarding.md").contains(include_str!("receiving_example.rs")));
}

#[test]
fn alert_rules_name_only_metrics_that_exist() {
    let source = include_str!("../src/telemetry/metrics.rs");
    let words = include_str!("../config/alerts.yml").split(|c: char| !c.is_ascii_lowercase() && c != '_');
    let metrics: Vec<_> = words.filter(|word| word.starts_with("payhook_")).collect();
    assert!(metrics.len() > 5);
    for metric in metrics {
        assert!(source.contains(&format!(" {}(", &metric.trim_end_matches("_bucket")["payhook_".len()..])), "{metric}");
    }
}

#[test]
fn the_runbooks_returned_payout_comes_back_in_the_books() {
    let s = Service::start("");
    let wallet = serde_json::json!({ "amount": "50", "currency": "brl" });
    let payout = Gateway.paid("payout-7").set("id", "T-90").set("type", "payout").set("merchantSourceWallet", wallet);
    s.deliver([&payout.hook()]);
    let commands = blocks(include_str!("../docs/runbook.md"), "sh");
    let returned = commands.iter().find(|command| command.contains("T-90")).unwrap().split('\'').nth(1).unwrap();
    s.import("payout-gateway", returned.as_bytes()).succeeded();
    assert_eq!((s.order("payout-7", "state, cleared"), s.reasons("payout-7")), ("refunded|f".into(), String::new()));
    assert_eq!(s.db.sql("select kind, amount from payhook.movements order by id"), "payment|-50\nrefund|50");
}
