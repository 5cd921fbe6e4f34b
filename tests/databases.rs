//! Databases as merchants have them: behind TLS, behind a pooler, and shared.

use std::fs;

use crate::{
    harness::{
        Cluster, Db, Service, Session, eventually, free_port,
        peer::{Certificates, Peer, Reply, status},
        pooler::PgBouncer,
        wire::{SENDERS, Sender::*},
    },
    state::race,
};

#[test]
fn verify_full_trusts_a_private_authority_and_no_other() {
    let (ours, mut cluster) = (Certificates::new(), Cluster::stopped("-c ssl=on"));
    cluster.private_file("server.crt", &ours.certificate);
    cluster.private_file("server.key", &ours.key);
    cluster.private_file("pg_hba.conf", "hostssl all all 127.0.0.1/32 scram-sha-256\n");
    cluster.start();
    let db = cluster.database();
    let trusting = |authority: &str, host: &str| {
        let path = cluster.folder.join("ca.pem");
        fs::write(&path, authority).unwrap();
        let url = format!("{}?sslmode=verify-full&sslrootcert={}", db.url.replace("127.0.0.1", host), path.display());
        Service::new(&db, &format!("database.url = '{url}'"))
    };
    trusting(&Certificates::new().authority, "127.0.0.1").cli(&["check"]).failed_naming("certificate");
    trusting(&ours.authority, "localhost").cli(&["check"]).failed_naming("certificate");
    trusting(&ours.authority, "127.0.0.1").started().deliver([&Pagsmile.paid("a").hook()]);
}

#[test]
fn a_role_that_owns_only_its_schema_is_enough_whatever_the_databases_defaults() {
    let admin = Db::new();
    let (role, db) = admin.as_new_role("owner");
    let mut s = Service::new(&db, "");
    s.cli(&["migrate"]).failed_naming("CREATE SCHEMA payhook AUTHORIZATION");
    admin.sql(&format!(
        "create schema payhook authorization {role}; revoke all on schema public from public; create table public.orders (id int);
         alter role {role} set default_transaction_isolation = serializable; alter role {role} set search_path = ''"
    ));
    s.restart();
    let refunds: Vec<_> = (0..64).map(|n| Pagsmile.draft("a", "REFUNDED").refund(&n.to_string(), "1").hook()).collect();
    let s = [s];
    assert_eq!(race(&s, &refunds), [200; 64]);
    assert_eq!(s[0].order("a", "refunded_amount"), "64");
    for args in [&["replay"][..], &["prune", "--older-than", "0s"], &["order", "a"]] {
        s[0].cli(args).succeeded();
    }
    assert_eq!(admin.sql("select relname from pg_class where relnamespace = 'public'::regnamespace"), "orders");
}

#[test]
fn a_database_that_is_absent_or_not_in_utf8_is_named() {
    let db = Db::new();
    Service::new(&db.through(free_port()), "")
        .cli(&["check"])
        .failed_naming("cannot connect to PostgreSQL at 127.0.0.1");
    db.sql(&format!("create database {}_latin template template0 encoding 'LATIN1'", db.name));
    Service::new(&db.with_url(db.url.clone() + "_latin"), "").cli(&["migrate"]).failed_naming("UTF8");
    db.sql(&format!("drop database {}_latin with (force)", db.name));
}

#[test]
#[ignore = "needs pgbouncer; run with --include-ignored"]
fn everything_works_through_pgbouncer_in_transaction_mode() {
    let direct = Db::new();
    let pooler = PgBouncer::start(&direct);
    let port = pooler.port;

    let (shop, gateway) =
        (Peer::start(|_| status(200)), Peer::start(|_| Reply::Json(200, Gateway.paid("open").text())));
    let settings = format!(
        "forward.shop = {{ url = '{}', secrets = 'whsec_AAAA' }}\npayout_gateway.default = {{ status_url = '{}', status_token = 't' }}",
        shop.url, gateway.url
    );
    let mut replicas = [0, 1].map(|_| Service::new(&direct.through(port), &settings));
    replicas.iter_mut().for_each(|replica| replica.spawn(replica.command(&["serve"])));
    replicas.iter_mut().for_each(Service::wait_ready);
    let hooks: Vec<_> = (0..200).map(|n| SENDERS[n % 4].paid(&n.to_string()).hook()).collect();
    assert_eq!(race(&replicas, &hooks), [200; 200]);
    let s = &replicas[0];
    s.deliver([&Gateway.draft("open", "new").hook()]);
    s.post(&Pagsmile.sign_with("other", Vec::new()));
    eventually("a rejection is kept", || direct.count("rejections") == 1);
    for command in
        ["reconcile", "replay", "replay --rejected", "order 1", "erase --order 1", "prune --older-than 0s", "check"]
    {
        s.cli(&command.split(' ').collect::<Vec<_>>()).succeeded();
    }
    eventually("every change is forwarded", || shop.seen().len() == 202);
    assert_eq!(direct.count("orders where state = 'succeeded'"), 201);
    assert!(replicas.iter().all(|replica| !replica.log().contains("database error")), "{}", s.log());
}

/// `transaction_timeout` is set too where PostgreSQL has it, which is from version 17.
#[test]
fn the_merchants_time_limits_end_no_migration_and_no_command() {
    let db = Db::migrated();
    let s = Service::new(&db, "");
    let outlast_the_limits = |command: &[&str], lock: &str| {
        let unlimited = "select set_config(name, '0', false) from pg_settings
            where name like '%\\_timeout' and context = 'user'";
        let mut holder = Session::begin(&db, &format!("{unlimited}; {lock}"));
        std::thread::scope(|scope| {
            let ran = scope.spawn(|| s.cli(command));
            let waiting = "select count(*) > 0 from pg_stat_activity
                where datname = current_database() and application_name = 'payhook' and xact_start < now() - interval '1 s'";
            eventually("its transaction is older than the limits", || ran.is_finished() || db.sql(waiting) == "t");
            holder.run("commit");
            ran.join().unwrap().succeeded();
        });
    };
    let limits = "select name from pg_settings where name in ('statement_timeout', 'transaction_timeout')";
    for limit in db.sql(limits).lines() {
        db.sql(&format!("alter database {} set {limit} = '700ms'", db.name));
    }
    outlast_the_limits(&["prune", "--older-than", "0s"], "lock table payhook.rejections");
    // It is built concurrently, which waits for every writer of the table.
    db.leave_an_index_to_build();
    outlast_the_limits(&["migrate"], "lock table payhook.payments in row exclusive mode");
}
