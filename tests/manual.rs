//! What the manual prints is what runs.

use crate::harness::{Service, wire::Sender::*};

#[test]
fn every_query_on_the_sql_page_runs_and_finds_what_it_is_for() {
    let s = Service::start("");
    let payout = Gateway.draft("payout-7", "processing").set("type", "payout");
    s.deliver([
        &Pagsmile.draft("1001", "PROCESSING").hook(),
        &Pagsmile.paid("1001").hook(),
        &Pagsmile.draft("1001", "REFUNDED").refund("r1", "30.00").hook(),
        &Pagsmile.draft("1001", "REFUND_REFUSED").refund("r2", "20.00").hook(),
        &Pagsmile.draft("1002", "REFUSED").hook(),
        &payout.hook(),
    ]);
    s.db.sql(
        "update payhook.stored_payments set first_seen_at = now() - interval '7 hours' where direction = 'payout';
         update payhook.stored_events set received_at = now() - interval '7 hours' where provider = 'payout_gateway'",
    );
    let expected = [
        "|partially_refunded|100.00|BRL|30.00",
        "|refund_failed|1001|",
        "|REFUND_REFUSED|webhook",
        "|BRL|payin|1|100.00|30.00",
        "pagsmile|PIX|2|50.0",
        "default|payout-7|processing|",
        "1001|r2|failed|20.00|BRL",
        "payout_gateway|default|",
        "|1001|partially_refunded|",
        "",
        "1",
    ];
    let queries: Vec<_> = include_str!("../docs/sql.md")
        .split("```sql\n")
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap())
        .collect();
    assert_eq!(queries.len(), expected.len());
    for (query, expected) in queries.into_iter().zip(expected) {
        let rows = s.db.sql(query);
        assert!(rows.contains(expected), "{query} gave {rows}");
    }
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
        assert!(source.contains(&format!("\"{}\"", metric.trim_end_matches("_bucket"))), "{metric}");
    }
}
