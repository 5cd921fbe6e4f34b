//! Standbys, distance, silence and other people's locks.

use std::{
    fs::{self, Permissions},
    io::Write,
    os::unix::fs::PermissionsExt,
    process::Stdio,
    sync::atomic::Ordering::SeqCst,
    thread,
};

use crate::{
    faults::open_transaction,
    harness::{Cluster, Db, Process, Service, Signal, eventually, free_port, http, proxy::Proxy, wire::Sender::*},
    state::race,
};

fn name_standby(db: &Db, name: &str) {
    db.sql(&format!("alter system set synchronous_standby_names = '{name}'; select pg_reload_conf()"));
    eventually("the setting holds", || db.sql("show synchronous_standby_names") == name);
}

/// Nothing can be dropped while the standby is missing, so this ends that however the test ends.
struct MissingStandby<'a>(&'a Db);

impl Drop for MissingStandby<'_> {
    fn drop(&mut self) {
        name_standby(self.0, "");
    }
}

const WAITING: &str = "from pg_stat_activity where wait_event = 'SyncRep'";

#[test]
fn nothing_is_acknowledged_without_the_standby_and_its_absence_uses_up_no_connections() {
    let cluster = Cluster::new("");
    let db = cluster.database();
    let (first, second) = (Service::new(&db, "").started(), Service::new(&db, "").started());
    let (earlier, hook) = (Pagsmile.paid("earlier").hook(), Pagsmile.paid("a").hook());
    first.deliver([&earlier]);
    let missing = MissingStandby(&db);
    name_standby(&db, "gone");
    eventually("/readyz answers 503", || first.status_of("/readyz") == Some(503));

    // Someone cancels each wait, which makes its commit succeed on the primary alone.
    let cancel = format!("select pg_cancel_backend(pid) {WAITING} \\watch 0.05\n");
    let mut canceller = Process::spawn(db.psql().stdout(Stdio::null()));
    canceller.0.stdin.as_mut().unwrap().write_all(cancel.as_bytes()).unwrap();
    eventually("only the primary has it", || {
        assert_eq!(first.post(&hook).status, 503);
        db.count("events") == 2
    });
    assert_eq!(second.post(&hook).status, 503);
    drop(canceller);
    assert_eq!([&hook, &earlier].map(|hook| second.post(hook).status), [503, 503]);

    let failures = || first.log().matches("database error").count();
    let failed_before = failures();
    eventually("a replica has tried many times more", || {
        let waiting = db.sql(&format!("select pid {WAITING}"));
        assert!(waiting.lines().count() <= 6, "{waiting}");
        failures() > failed_before + 6
    });
    assert!(first.log().contains("standby"));
    first.cli(&["check"]).failed_naming("standby");
    let mut third = Service::new(&db, "");
    third.spawn(third.command(&["serve"]));
    eventually("another replica starts all the same", || third.status_of("/healthz") == Some(200));
    assert_eq!(third.post(&earlier).status, 503);
    drop(missing);
    eventually("it recovers", || second.post(&hook).status == 200 && first.status_of("/readyz") == Some(200));
}

#[test]
fn a_local_commit_setting_skips_the_standby_neither_for_a_webhook_nor_for_the_api_nor_for_check() {
    let cluster = Cluster::new("-c synchronous_commit=local -c synchronous_standby_names=standby");
    let standby = cluster.standby(free_port(), cluster.postgres.port);
    let token = "a-token-that-is-long-enough-to-be-sound";
    let s = Service::new(&cluster.database(), &format!("api.shop.tokens = '{token}'")).started();
    let register = || {
        let request = http::api_request(token, "PUT /orders/pagsmile/default/b", r#"{"amount": 1}"#);
        http::exchange(s.admin_port, &request).unwrap().status
    };
    assert_eq!([s.post(&Pagsmile.paid("a").hook()).status, register()], [200, 200]);
    standby.crash();
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(register(), 503));
        scope.spawn(|| s.cli(&["check"]).failed_naming("standby"));
        assert_eq!(s.post(&Pagsmile.paid("c").hook()).status, 503);
    });
}

/// Only root can mount a small disk, so a folder in which PostgreSQL may make no file stands in for a full one.
#[test]
fn it_is_not_ready_while_postgresql_can_write_no_file_though_it_still_commits() {
    let cluster = Cluster::new("");
    let s = Service::new(&cluster.database(), "").started();
    let allow = |mode| fs::set_permissions(cluster.postgres.data.join("base/pgsql_tmp"), Permissions::from_mode(mode));
    allow(0o500).unwrap();
    s.cli(&["check"]).failed_naming("is its disk full?");
    eventually("/readyz answers 503, with no webhook sent", || s.status_of("/readyz") == Some(503));
    allow(0o700).unwrap();
    eventually("/readyz answers 200", || s.status_of("/readyz") == Some(200));
    s.db.sql(&format!("alter database {} set temp_file_limit = 0", s.db.name));
    s.cli(&["check"]).succeeded();
}

#[test]
fn it_is_not_ready_while_no_webhook_can_be_stored_and_names_the_cause() {
    let s = Service::start("");
    s.deliver(&["a", "b"].map(|order| Pagsmile.paid(order).hook()));
    let assert_unready = |cause: &str| {
        eventually("/readyz answers 503, with no webhook sent", || s.status_of("/readyz") == Some(503));
        eventually("the log names the cause", || s.log().contains(cause));
        s.cli(&["check"]).failed_naming(cause);
    };
    for table in ["events", "payments", "movements", "deliveries"] {
        let index = open_transaction(&s.db, &format!("lock table payhook.{table} in share mode"));
        assert_unready("CREATE INDEX");
        drop(index);
        eventually("/readyz answers 200", || s.status_of("/readyz") == Some(200));
    }
    s.db.reset_event_ids();
    assert_unready("SELECT payhook.advance_sequences()");
    s.db.sql("select payhook.advance_sequences()");
    eventually("/readyz answers 200", || s.status_of("/readyz") == Some(200));
    s.deliver([&Pagsmile.paid("c").hook()]);
    s.cli(&["check"]).succeeded();
}

#[test]
fn a_payment_that_someone_holds_waits_by_itself_and_goes_on_once_it_is_free() {
    let s = [Service::start("")];
    s[0].deliver([&Pagsmile.draft("held", "PROCESSING").hook()]);
    let holder = open_transaction(&s[0].db, "select from payhook.payments for update");
    let hooks: Vec<_> =
        (0..200).map(|n| Pagsmile.paid(&if n % 25 == 0 { "held".into() } else { n.to_string() }).hook()).collect();
    let refused = race(&s, &hooks).iter().filter(|status| **status != 200).count();
    assert_eq!((refused, s[0].db.count("orders where cleared"), s[0].status_of("/readyz")), (8, 192, Some(200)));
    assert!(!s[0].log().contains("database error"));
    s[0].deliver([&Pagsmile.draft("held", "PROCESSING").hook()]);
    s[0].cli(&["void", "1", "--note", "Held"]).failed_naming("another session has the payment");
    thread::scope(|scope| {
        scope.spawn(|| s[0].deliver([&hooks[0]]));
        drop(holder);
    });
}

#[test]
fn all_work_resumes_after_its_connections_fall_silent_in_the_middle_of_a_statement() {
    let db = Db::migrated();
    let proxy = Proxy::start(db.port());
    let s = Service::new(&db.through(proxy.port), "database.prune_after = '1s'").started();
    let administrator = db.hold_up_all_work();
    let waiting =
        format!("select count(*) > 2 from pg_stat_activity where datname = '{}' and wait_event_type = 'Lock'", db.name);
    eventually("the writer and the jobs are in a statement", || db.sql(&waiting) == "t");
    proxy.silenced_before.fetch_add(1, SeqCst);
    drop(administrator);
    eventually("a webhook is stored", || s.post(&Pagsmile.paid("a").hook()).status == 200);
    db.sql("select payhook.expect_order('pagsmile', 'default', 'a', 900)");
    eventually("its order is reviewed and its body pruned", || {
        db.feed_rows() == 2 && db.count("events where body is null") == 1
    });
    assert!(s.log().contains(r#""task":"prune""#));
    eventually("no job is failing", || {
        !s.metrics().lines().any(|line| line.starts_with("payhook_job_failing{") && line.ends_with(" 1"))
    });
}

#[test]
fn a_database_a_round_trip_of_150_ms_away_is_served() {
    let db = Db::migrated();
    let proxy = Proxy::start(db.port());
    proxy.delay_ms.store(75, SeqCst);
    let s = Service::new(&db.through(proxy.port), "").started();
    s.deliver(&["PROCESSING", "SUCCESS", "SUCCESS"].map(|status| Pagsmile.draft("a", status).hook()));
    s.import("pagsmile", Pagsmile.paid("b").text().as_bytes()).succeeded();
    assert_eq!(db.count("orders where cleared"), 2);
}

#[test]
fn nothing_depends_on_the_locale_or_the_session_defaults() {
    let admin = Db::new();
    let name = format!("{}_turkish", admin.name);
    let icu = admin.sql("select current_setting('server_version_num')::int >= 150000 and exists (select from pg_collation where collprovider = 'i')") == "t";
    admin.sql(&format!(
        "create database {name} template template0 {}",
        if icu { "locale_provider icu icu_locale 'tr-TR'" } else { "" }
    ));
    for setting in [
        "standard_conforming_strings = off",
        "timezone = 'Asia/Kathmandu'",
        "datestyle = 'SQL, DMY'",
        "intervalstyle = sql_standard",
        "bytea_output = escape",
        "default_transaction_isolation = 'repeatable read'",
        "lock_timeout = '1ms'",
        "search_path = ''",
    ] {
        admin.sql(&format!("alter database {name} set {setting}"));
    }
    let mut s =
        Service::new(&admin.with_url(admin.url.clone() + "_turkish"), "pis.partner-xyz.quiet_after = '1h'").started();
    s.db.sql("set lock_timeout = 0; select payhook.expect_order('PAGSMILE', 'default', 'a', 100, 'inr'), payhook.expect_order('PIS', 'partner-xyz', 'b')");
    s.deliver([
        &Pagsmile.sign(format!("\u{feff}{}", Pagsmile.paid("a").set("currency", "inr").text())),
        &Pis.paid("b").hook(),
    ]);
    assert_eq!(s.db.sql("select provider from payhook.orders join payhook.expected_orders using (provider, order_ref) where cleared order by 1"), "pagsmile\npis");
    assert_eq!(s.db.count("events where payload is not null"), 2);
    s.db.sql("select payhook.acknowledge('PIS', 'partner-xyz', 'SILENT', null, '')");
    for command in ["replay", "order a", "void 1 --note x", "void --since 1h --undo --note x", "erase --order b"] {
        s.cli(&command.split(' ').collect::<Vec<_>>()).succeeded();
    }
    assert!(s.cli(&["prune", "--older-than", "0s"]).succeeded().starts_with("1 bodies"));
    assert!(s.terminate() == Some(0) && !s.log().contains("database error"), "{}", s.log());
    admin.sql(&format!("drop database {name} with (force)"));
}

/// As PID 1, a process is stopped only by the signals that it handles, and then it has an exit code.
#[test]
fn a_command_handles_sigterm_wherever_it_waits() {
    let s = Service::start("");
    let _lock = open_transaction(&s.db, "lock table payhook.rejections");
    for command in ["import pagsmile -", "prune --older-than 0s", "replay --rejected"] {
        let mut command = s.command(&command.split(' ').collect::<Vec<_>>());
        let mut process = Process::spawn(command.stdin(Stdio::piped()).stderr(Stdio::null()));
        eventually("it has a handler", || {
            let status = std::fs::read_to_string(format!("/proc/{}/status", process.0.id())).unwrap();
            let caught = status.split_once("SigCgt:").unwrap().1.split_whitespace().next().unwrap();
            u64::from_str_radix(caught, 16).unwrap() & (1 << 14) != 0
        });
        process.signal(Signal::TERM);
        assert_eq!(process.exit_code(), Some(143));
    }
}

#[test]
fn work_that_is_never_tried_again_does_not_stay_marked_as_failing() {
    let s = Service::start("");
    s.db.sql("alter table payhook.rejections add constraint none check (false)");
    s.post(&Pagsmile.sign_with("other", Vec::new()));
    eventually("it is counted", || s.metrics().contains(r#"payhook_database_errors_total{task="rejections"} 1"#));
    assert!(!s.metrics().contains(r#"job_name="rejections""#));
}
