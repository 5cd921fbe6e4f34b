//! A 200 means committed, whatever dies; anything less is a 503, and recovery needs no restart.

use std::{
    io::{BufRead, BufReader, Write},
    process::Stdio,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
};

use crate::{
    harness::{
        Cluster, Db, Process, Service, Signal, eventually,
        http::{self, Answer},
        proxy::Proxy,
        wire::Sender::*,
    },
    state::race,
};

/// Posts from 8 clients with `fault` in the middle, and returns a query for the acknowledged orders that are missing.
fn missing_around(port: u16, fault: impl FnOnce()) -> String {
    let (acknowledged, stop) = (&Mutex::new(Vec::new()), &AtomicBool::new(false));
    thread::scope(|scope| {
        for client in 0..8 {
            scope.spawn(move || {
                for order in (0..5000).map(|n| format!("{client}-{n}")).take_while(|_| !stop.load(SeqCst)) {
                    if http::exchange(port, &Pagsmile.paid(&order).hook().bytes())
                        .is_ok_and(|answer| answer.status == 200)
                    {
                        acknowledged.lock().unwrap().push(order);
                    }
                }
            });
        }
        eventually("200 acknowledgements", || acknowledged.lock().unwrap().len() > 200);
        fault();
        stop.store(true, SeqCst);
    });
    format!(
        "select unnest('{{{}}}'::text[]) except select order_ref from payhook.orders",
        acknowledged.lock().unwrap().join(",")
    )
}

fn assert_unavailable(s: &Service) {
    let answer = s.post(&Pagsmile.paid("late").hook());
    assert_eq!((answer.code().as_str(), answer.header("retry-after")), ("503 unavailable", Some("5")));
    eventually("/readyz answers 503", || s.status_of("/readyz") == Some(503));
    assert_eq!(s.status_of("/healthz"), Some(200));
    s.cli(&["health"]).failed_naming("not ready");
}

fn assert_recovers(s: &Service) {
    eventually("/readyz answers 200", || s.status_of("/readyz") == Some(200));
    eventually("the retry is taken", || s.post(&Pagsmile.paid("late").hook()).status == 200);
    assert_eq!(s.db.count("events where order_ref = 'late'"), 1);
}

/// A psql that has run `sql`, and keeps its transaction open until it is dropped.
pub fn open_transaction(db: &Db, sql: &str) -> Process {
    let mut psql = Process::spawn(db.psql().stdout(Stdio::piped()));
    writeln!(psql.0.stdin.as_mut().unwrap(), "begin; {sql}; select 'held';").unwrap();
    assert!(BufReader::new(psql.0.stdout.as_mut().unwrap()).lines().any(|line| line.unwrap() == "held"));
    psql
}

#[test]
fn a_kill_loses_nothing_acknowledged() {
    let mut s = Service::start("");
    let missing = missing_around(s.port, || s.kill());
    assert_eq!(s.db.sql(&missing), "");
}

#[test]
fn a_crash_of_postgresql_loses_nothing_even_where_its_default_is_not_durable() {
    let mut cluster = Cluster::new("-c synchronous_commit=off -c wal_writer_delay=10s");
    let s = Service::new(&cluster.database(), "").started();
    let missing = missing_around(s.port, || cluster.crash());
    assert_unavailable(&s);
    cluster.start();
    assert_recovers(&s);
    assert_eq!(s.db.sql(&missing), "");
}

#[test]
fn sighup_changes_nothing_and_sigterm_answers_the_requests_under_way_and_exits_0() {
    let mut s = Service::start("server.shutdown_delay = '2s'");
    let request = Pagsmile.paid("a").hook().bytes();
    let mut streams = [30, request.len() - 9].map(|sent| (http::connect(s.port).unwrap(), sent));
    for (stream, sent) in &mut streams {
        stream.get_mut().write_all(&request[..*sent]).unwrap();
    }
    let _idle = http::connect(s.port).unwrap();
    s.process.as_ref().unwrap().signal(Signal::HUP);
    eventually("the hang-up is noted", || s.log().contains("SIGHUP is ignored"));
    assert_eq!(s.status_of("/readyz"), Some(200));
    s.process.as_ref().unwrap().signal(Signal::TERM);
    eventually("/readyz answers 503", || s.status_of("/readyz") == Some(503));
    eventually("the port closes", || http::connect(s.port).is_err());
    for (stream, sent) in &mut streams {
        stream.get_mut().write_all(&request[*sent..]).unwrap();
        assert_eq!(Answer::read(stream).unwrap().status, 200);
    }
    assert_eq!(s.process.as_mut().unwrap().exit_code(), Some(0));
}

#[test]
fn a_stalled_database_and_a_commit_with_no_answer_are_503_and_the_retry_is_harmless() {
    for stall in [true, false] {
        let db = Db::migrated();
        let proxy = Proxy::start(db.port());
        let s = Service::new(&db.through(proxy.port), "").started();
        let fault = if stall { &proxy.stalled } else { &proxy.loses_commit_answers };
        fault.store(true, SeqCst);
        assert_unavailable(&s);
        assert_eq!(db.count("events"), usize::from(!stall));
        fault.store(false, SeqCst);
        assert_recovers(&s);
    }
}

#[test]
fn a_database_with_no_connection_to_spare_is_503_until_it_has_one() {
    let admin = Db::new();
    let (role, db) = admin.as_new_role("app");
    admin.sql(&format!("create schema payhook authorization {role}"));
    let s = Service::new(&db, "").started();
    admin.sql(&format!(
        "alter role {role} connection limit 0; select pg_terminate_backend(pid) from pg_stat_activity where usename = '{role}'"
    ));
    assert_unavailable(&s);
    admin.sql(&format!("alter role {role} connection limit -1"));
    assert_recovers(&s);
}

#[test]
fn a_failover_to_a_standby_is_503_until_it_is_promoted() {
    let mut cluster = Cluster::new("");
    let s = Service::new(&cluster.database(), "").started();
    cluster.postgres.stop("fast").unwrap();
    cluster.private_file("standby.signal", "");
    cluster.start();
    assert_eq!(s.db.sql("select pg_is_in_recovery()"), "t");
    assert_unavailable(&s);
    eventually("the log names the cause", || s.log().contains("read-only"));
    s.db.sql("select pg_promote()");
    assert_recovers(&s);
}

#[test]
fn replicas_start_and_migrate_at_once() {
    let db = Db::new();
    let mut replicas = [0; 4].map(|_| Service::new(&db, ""));
    replicas[0].cli(&["serve", "--no-migrate"]).failed_naming("payhook migrate");
    replicas.iter_mut().for_each(|replica| replica.spawn(replica.command(&["serve"])));
    for replica in &mut replicas {
        replica.wait_ready();
        replica.deliver([&Pagsmile.paid("a").hook()]);
    }
}

#[test]
fn a_message_that_the_database_refuses_fails_none_of_its_neighbours() {
    let s = [Service::start("")];
    // The pause makes the others queue up and share a batch with it.
    s[0].db.on_storing_events("perform pg_sleep(0.03)");
    s[0].db.refuse_events_of("poison");
    let hooks: Vec<_> =
        (0..64).map(|n| Pagsmile.paid(&if n % 16 == 7 { "poison".into() } else { n.to_string() }).hook()).collect();
    let statuses = race(&s, &hooks);
    assert_eq!(statuses.iter().filter(|status| **status == 503).count(), 4);
    assert_eq!((s[0].db.count("orders"), s[0].status_of("/readyz")), (60, Some(200)));
}

#[test]
fn a_row_that_someone_holds_locked_refuses_only_its_own_payment() {
    let s = Service::start("");
    s.deliver([&Pagsmile.draft("a", "PROCESSING").hook()]);
    let lock = open_transaction(&s.db, "select from payhook.payments for update");
    assert_eq!(s.post(&Pagsmile.paid("a").hook()).status, 503);
    s.deliver([&Pagsmile.paid("b").hook()]);
    drop(lock);
    s.deliver([&Pagsmile.paid("a").hook()]);
}
