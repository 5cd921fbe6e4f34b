//! What operators wait for, with many events stored.

use std::{
    process::Stdio,
    time::{Duration, Instant},
};

use crate::{
    driver::{self, beside_webhooks},
    harness::{Cluster, Db, Process, Service, wire::Sender},
    median,
    traffic::{Traffic, new_payment, order_ref},
};

pub fn run(events: usize, options: &str) {
    let cluster = Cluster::new(options);
    for events in [events / 10, events] {
        let service = Service::new(&cluster.database(), "").started();
        fill(&service, events);
        let (db, middle) = (&service.db, order_ref(events / 4));
        println!("{events} events, {} rows in needs_attention", db.count("needs_attention"));
        let cursor =
            db.sql(&format!("select cursor from payhook.changes order by position offset {} limit 1", events / 4));
        for (name, query) in [
            ("one order by its ref", format!("select * from payhook.orders where order_ref = '{middle}'")),
            ("a page of 100 changes", format!("select * from payhook.changes_after('{cursor}', 100)")),
            ("needs_attention", "select * from payhook.needs_attention".into()),
            (
                "needs_attention of one order",
                format!("select * from payhook.needs_attention where order_ref = '{middle}'"),
            ),
        ] {
            println!("  {name}: {:.1} ms", query_ms(db, &query));
        }
        service.configure("convergegate.default.statuses = { novel = 'succeeded' }");
        for args in [&["order", &middle][..], &["replay"], &["prune", "--older-than", "0s"]] {
            let ((took, peak_mb), _, slowest) = beside_webhooks(service.port, || command(&service, args));
            println!("  payhook {}: {took:.2?}, {peak_mb:.0} MB; slowest webhook meanwhile {slowest:.0?}", args[0]);
        }
        assert_eq!(db.count("needs_attention where reason = 'unclear_status'"), 0);
        assert_eq!(db.count("events where body is not null and provider = 'convergegate'"), 0);
    }
}

/// Two events an order, every order expected, and one in 200 left with a status that `replay` will learn.
fn fill(service: &Service, events: usize) {
    for start in (0..events).step_by(100_000) {
        let traffic = Traffic::new(start..events.min(start + 100_000), |n| {
            let last = if n % 400 == 1 { "NOVEL" } else { "COMPLETED" };
            new_payment(Sender::Convergegate, n / 2).set("state", if n % 2 == 0 { "PENDING" } else { last })
        });
        driver::send(&[service.port], 512, &traffic.requests);
    }
    service.db.sql(
        "select count(payhook.expect_order(provider, account, order_ref, 100, 'PLN')) from payhook.payments; vacuum analyze",
    );
}

/// The median of five runs, each planned anew, as psql times them.
fn query_ms(db: &Db, query: &str) -> f64 {
    let timed = db.sql(&format!("\\o /dev/null\n\\timing on\n{}", format!("{query};\n").repeat(5)));
    median(timed.lines().map(|line| line.split(' ').nth(1).unwrap().parse().unwrap()))
}

fn command(service: &Service, args: &[&str]) -> (Duration, f64) {
    let (started, mut peak_mb) = (Instant::now(), 0.0);
    let mut process = Process::spawn(service.command(args).stdout(Stdio::null()));
    while let Some(mb) = process.peak_mb() {
        assert!(started.elapsed() < Duration::from_secs(900));
        peak_mb = mb;
        std::thread::sleep(Duration::from_millis(5));
    }
    assert_eq!(process.exit_code(), Some(0));
    (started.elapsed(), peak_mb)
}
