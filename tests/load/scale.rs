//! An answer costs what it returns, not what is stored: the same queries at two sizes, and with one huge order.
//!
//! Vacuums and statistics are left to autovacuum, as they are in a merchant's database.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use crate::{
    driver,
    harness::{Cluster, Db, Service, wire::Sender},
    median,
    operations::command,
    traffic::{Traffic, new_payment, order_ref},
};

const LISTED: usize = 100;
/// One order in so many ends with an unknown status, which is listed.
const LISTED_EVERY: usize = 200;
const STEP: usize = 100_000;

pub fn run(events: usize, options: &str) {
    let cluster = Cluster::new(options);
    one_huge_order(&Service::new(&cluster.database(), "").started(), STEP.min(events / 10));
    let service = Service::new(&cluster.database(), "").started();
    for numbers in [0..events / 10, events / 10..events] {
        fill(&service, numbers.clone());
        acknowledge_the_older_rows(&service.db);
        ask(&service, numbers.end);
        if numbers.start == 0 {
            service.db.sql("update payhook.stored_accounts set amount_tolerance = 0.01");
            println!("  going through every order after a change of settings: {:.1?}", wait_for_reviews(&service.db));
        }
    }
}

fn ask(service: &Service, events: usize) {
    let (db, middle) = (&service.db, order_ref(events / 4));
    println!(
        "{events} events in {}; {} rows in needs_attention, and {} acknowledged",
        db.sql("select pg_size_pretty(pg_database_size(current_database()))"),
        db.count("needs_attention"),
        db.count("acknowledgements")
    );
    let cursor = db.sql(&format!(
        "select lpad(max(position)::text, 19, '0') from payhook.stored_changes where order_ref = '{middle}'"
    ));
    for (name, from) in [
        ("one order by its ref", format!("orders where order_ref = '{middle}'")),
        ("a page of 100 changes", format!("changes_after('{cursor}', 100)")),
        ("the newest 50 orders", "orders order by updated_at desc limit 50".into()),
        ("50 orders in a rare state", "orders where state = 'failed' limit 50".into()),
        ("the orders in a state that none has", "orders where state = 'disputed'".into()),
        ("the orders in a state that all have left", "orders where state = 'pending'".into()),
        ("needs_attention", "needs_attention".into()),
        ("needs_attention of one order", format!("needs_attention where order_ref = '{middle}'")),
    ] {
        time(db, name, vec![format!("select * from payhook.{from}"); 7]);
    }
    time_the_claim(db, 7 * 32);
    println!("  payhook order: {:.0?}", command(service, &["order", &middle]).0);
    let refs = db.sql("select order_ref from payhook.needs_attention limit 7");
    let acknowledge =
        |name| format!("select payhook.acknowledge('convergegate', 'default', 'unclear_status', '{name}', '')");
    time(db, "acknowledge", refs.lines().map(acknowledge));
    assert_eq!(db.count("needs_attention where order_ref is not null") + 7, LISTED.min(events / 2 / LISTED_EVERY));
}

/// A merchant who sends the ref 0 with every payment.
fn one_huge_order(service: &Service, attempts: usize) {
    let traffic = Traffic::new(0..attempts, |n| new_payment(Sender::Convergegate, n).set("referenceId", "0"));
    let (db, sent) = (&service.db, driver::send(&[service.port], 64, &traffic.requests));
    println!("one order with {attempts} attempts, stored at {:.0} a second", sent.per_s);
    settle(db);
    for (name, from) in [
        ("a page of 100 changes", "changes_after(null, 100)"),
        ("needs_attention", "needs_attention"),
        ("the order by its ref", "orders where order_ref = '0'"),
    ] {
        time(db, name, vec![format!("select * from payhook.{from}"); 7]);
    }
    // One order's posts go one at a time.
    time_the_claim(db, 1);
    println!("  payhook order: {:.0?}", command(service, &["order", "0"]).0);
}

/// Times a sender's turn, with the whole feed in its queue, or the last 1,000,000 changes of it.
fn time_the_claim(db: &Db, claimed: usize) {
    let turn = |wanted| {
        format!(
            "payhook.delivery_turn('shop', '{{}}', '{{}}', '{{}}', '{{}}', '{{}}', {wanted}, 0, {wanted} = 0, '1h')"
        )
    };
    db.sql(
        "insert into payhook.destinations (destination, queued_through) select 'shop', coalesce(
             (select position from payhook.stored_changes order by position desc offset 1000000 limit 1), 0)",
    );
    let turns = db.count("stored_changes").min(1_000_000).div_ceil(1000);
    db.sql(&format!("select {};\n", turn(0)).repeat(turns));
    let name = format!("claiming 32 changes of {} queued, with their messages", db.count("stored_deliveries"));
    time(db, &name, vec![format!("select * from payhook.delivery_messages({})", turn(32)); 7]);
    assert_eq!(db.count("stored_deliveries where leased"), claimed);
    // Autovacuum would do this long before a real queue had grown so far.
    db.sql("analyze payhook.destinations, payhook.stored_deliveries, payhook.stored_changes");
    time(db, "needs_attention beside that queue", vec!["select * from payhook.needs_attention".to_owned(); 7]);
    db.sql("truncate payhook.stored_deliveries; delete from payhook.destinations");
}

/// Two events an order, of which one in five is registered first, and one in a thousand is declined.
pub fn fill(service: &Service, numbers: Range<usize>) {
    let started = Instant::now();
    for start in numbers.clone().step_by(STEP) {
        let numbers = start..numbers.end.min(start + STEP);
        service.db.sql(&format!(
            "select count(payhook.expect_order('convergegate', 'default', 'order-' || lpad(n::text, 9, '0'), 100, 'PLN'))
             from generate_series({}, {}, 5) n",
            numbers.start / 2,
            numbers.end / 2 - 1
        ));
        wait_for_reviews(&service.db);
        let traffic = Traffic::new(numbers, |n| {
            let state = match (n % 2, n / 2) {
                (0, _) => "PENDING",
                (_, order) if order % LISTED_EVERY == 0 => "NOVEL",
                (_, order) if order % 1000 == 1 => "DECLINED",
                _ => "COMPLETED",
            };
            new_payment(Sender::Convergegate, n / 2).set("state", state)
        });
        driver::send(&[service.port], 512, &traffic.requests);
    }
    eprintln!("stored {} events in {:.0?}", numbers.len(), started.elapsed());
    settle(&service.db);
}

fn acknowledge_the_older_rows(db: &Db) {
    db.sql(&format!(
        "select payhook.acknowledge_all('convergegate', 'default', 'unclear_status', min(since), '')
         from (select since from payhook.needs_attention order by since desc limit {LISTED}) newest"
    ));
    settle(db);
}

fn wait_for_reviews(db: &Db) -> Duration {
    let started = Instant::now();
    while !db.is_settled() {
        assert!(started.elapsed() < driver::RUN_LIMIT, "the reviews do not end");
        std::thread::sleep(Duration::from_millis(100));
    }
    started.elapsed()
}

fn settle(db: &Db) {
    eprintln!("the reviews caught up in {:.1?}", wait_for_reviews(db));
}

/// Runs the statements in one session, each planned anew, and prints psql's times.
fn time(db: &Db, name: &str, statements: impl IntoIterator<Item = String>) {
    let script: String = statements.into_iter().map(|statement| statement + ";\n").collect();
    let timed = db.sql(&format!("\\o /dev/null\n\\timing on\n{script}"));
    let times: Vec<f64> = timed.lines().map(|line| line.split(' ').nth(1).unwrap().parse().unwrap()).collect();
    println!("  {name}: {:.1} ms (the session's first, {:.1} ms)", median(times.clone()), times[0]);
}
