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
            ("the newest 50 orders", "select * from payhook.orders order by updated_at desc limit 50".into()),
            ("the orders in a rare state", "select * from payhook.orders where state = 'processing'".into()),
            (
                "acknowledge",
                format!(
                    "select payhook.acknowledge('convergegate', 'default', 'unclear_status', '{}', '')",
                    order_ref(0)
                ),
            ),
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
    one_huge_order(&Service::new(&cluster.database(), "").started(), events / 10);
}

/// A merchant who sends the ref 0 with every payment.
fn one_huge_order(service: &Service, attempts: usize) {
    let traffic = Traffic::new(0..attempts, |n| new_payment(Sender::Convergegate, n).set("referenceId", "0"));
    let sent = driver::send(&[service.port], 64, &traffic.requests);
    settle(&service.db);
    println!("one order with {attempts} attempts, stored at {:.0} a second", sent.per_s);
    for (name, from) in [("a page of 100 changes", "changes_after(null, 100)"), ("needs_attention", "needs_attention")]
    {
        println!("  {name}: {:.1} ms", query_ms(&service.db, &format!("select * from payhook.{from}")));
    }
    println!("  payhook order: {:.2?}", command(service, &["order", "0"]).0);
}

fn settle(db: &Db) {
    let started = Instant::now();
    while db.sql("select exists (select from payhook.review_queue)") == "t" {
        assert!(started.elapsed() < Duration::from_secs(900), "the reviews do not end");
        std::thread::sleep(Duration::from_millis(200));
    }
    println!("the reviews caught up in {:.1?}", started.elapsed());
    db.sql("vacuum analyze");
}

/// Two events an order, every order expected, and 100 of them left with a status that `replay` will learn.
fn fill(service: &Service, events: usize) {
    for start in (0..events).step_by(100_000) {
        let traffic = Traffic::new(start..events.min(start + 100_000), |n| {
            let last = if n % (events / 200 * 2) == 1 { "NOVEL" } else { "COMPLETED" };
            new_payment(Sender::Convergegate, n / 2).set("state", if n % 2 == 0 { "PENDING" } else { last })
        });
        driver::send(&[service.port], 512, &traffic.requests);
    }
    service
        .db
        .sql("select count(payhook.expect_order(provider, account, order_ref, 100, 'PLN')) from payhook.payments");
    settle(&service.db);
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
