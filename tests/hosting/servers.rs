//! Finding the server: several hosts, socket folders, passwords, poolers and versions.

use std::{fs, net::TcpListener, os::unix::fs::PermissionsExt};

use crate::harness::{Cluster, Db, Ran, Service, eventually, free_port, payhook, wire::Sender::*};

fn at(db: &Db, ports: &[u16], parameters: &str) -> Service {
    let hosts: Vec<_> = ports.iter().map(|port| format!("127.0.0.1:{port}")).collect();
    let url = db.url.replace(&format!("127.0.0.1:{}", db.port()), &hosts.join(","));
    Service::new(db, &format!("database.url = '{url}?{parameters}'"))
}

#[test]
fn among_several_hosts_it_finds_the_primary_and_follows_a_promotion() {
    let primary = Cluster::new("-c synchronous_standby_names=standby");
    let standby = primary.standby(free_port(), primary.postgres.port);
    let (db, silent) = (primary.database(), TcpListener::bind("127.0.0.1:0").unwrap());
    let (second, refusing) = (standby.postgres.port, free_port());
    let s = at(&db, &[silent.local_addr().unwrap().port(), refusing, second, db.port()], "").started();
    s.deliver([&Pagsmile.paid("before").hook()]);

    let failed = at(&db, &[second, refusing], "target_session_attrs=primary").cli(&["order", "before"]);
    failed
        .failed_naming(&format!("{second} (the server is not primary"))
        .failed_naming(&format!("127.0.0.1:{refusing}"));
    at(&db, &[db.port()], "target_session_attrs=standby").cli(&["order", "before"]).failed_naming("not standby");

    primary.crash();
    standby.promote();
    let _next = standby.standby(free_port(), second);
    eventually("the new primary stores", || s.post(&Pagsmile.paid("after").hook()).status == 200);
    assert_eq!(db.through(second).count("orders"), 2);
}

#[test]
fn a_socket_folder_is_a_host_and_needs_no_tls() {
    let folder = tempfile::tempdir_in("/tmp").unwrap();
    fs::set_permissions(&folder, fs::Permissions::from_mode(0o777)).unwrap();
    let sockets = folder.path().to_str().unwrap();
    let cluster = Cluster::new(&format!("-c unix_socket_directories={sockets}"));
    let db = cluster.database();
    let (login, name, port) = (db.url.split_once('@').unwrap().0, &db.name, db.port());
    for url in [
        format!("{login}@/{name}?host={sockets}&port={port}&sslmode=require"),
        format!("{login}@{}:{port}/{name}", sockets.replace('/', "%2F")),
    ] {
        Service::new(&db.with_url(url), "").cli(&["migrate"]).succeeded();
    }
}

#[test]
fn a_password_comes_from_the_url_the_environment_or_the_password_file_and_is_never_shown() {
    let admin = Db::new();
    let (role, db) = admin.as_new_role("odd");
    admin.sql(&format!("alter role {role} password 'hush#1?@hush'; create schema payhook authorization {role}"));
    let with = |password: &str| Service::new(&db.with_url(db.url.replace(":secret", password) + "?keepalives=1"), "");
    let ran = with(":hush#1?@hush").cli(&["check"]);
    assert!(ran.ok && ran.err.contains("database.url: keepalives is ignored"), "{ran:?}");
    let wrong = with(":hush#2").cli(&["check"]).failed_naming("password authentication failed");
    let cut = with(":hush/2").cli(&["check"]).failed_naming("%2F");
    assert!(!format!("{ran:?}{wrong:?}{cut:?}").contains("hush"));

    let mut s = with("");
    fs::write(s.path("pgpass"), format!("127.0.0.1:{}:*:{role}:hush#1?@hush\n", db.port())).unwrap();
    fs::set_permissions(s.path("pgpass"), fs::Permissions::from_mode(0o600)).unwrap();
    for variable in [("PGPASSWORD", "hush#1?@hush".into()), ("PGPASSFILE", s.path("pgpass").display().to_string())] {
        s.env = vec![variable];
        s.cli(&["check"]).succeeded();
    }
}

#[test]
fn a_pooler_is_declared_by_a_setting_or_in_the_url() {
    // Only a connection that may rely on its session prepares statements by name.
    let uses_sessions = |settings: &str| {
        let db = Db::new();
        let s = Service::new(&db, &settings.replace("URL", &db.url)).started();
        db.sql("create table public.notes (has_prepared boolean)");
        db.on_storing_events("insert into public.notes select exists (table pg_prepared_statements)");
        s.deliver([&Pagsmile.paid("a").hook()]);
        db.sql("table public.notes") == "t"
    };
    assert!(uses_sessions(""));
    assert!(!uses_sessions("database.pooled = true"));
    assert!(!uses_sessions("database.url = 'URL?statement-cache-capacity=0'"));
}

#[test]
fn dev_names_a_choice_of_postgresql_that_is_wrong() {
    let folder = tempfile::tempdir().unwrap();
    let mut dev = payhook();
    dev.arg("dev").env("PAYHOOK_DEV_DIR", folder.path().join("dev")).env("PAYHOOK_PG_BIN", folder.path());
    Ran::of(&mut dev, b"").failed_naming("PAYHOOK_PG_BIN").failed_naming("has no initdb");
}
