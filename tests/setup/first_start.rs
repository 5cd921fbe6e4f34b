//! The first start on an empty server, and what `check` says about the role.

use std::{env, fs, os::unix::fs::PermissionsExt, path::Path, process::Command};

use crate::harness::{Cluster, Db, Service, wire::Sender::*};

/// Has an administrator run the SQL that `check` asks for, until it passes. Then the server must store.
fn follow_the_advice(admin: &Db, s: &mut Service, problem: &str) {
    let complaint = s.cli(&["check"]).failed_naming(problem).err;
    let start = ["CREATE SCHEMA", "GRANT", "ALTER"].iter().filter_map(|word| complaint.find(word)).min().unwrap();
    admin.sql(&complaint[start..]);
    s.cli(&["check"]).succeeded();
    s.restart();
    s.deliver([&Pagsmile.paid(problem).hook()]);
    s.kill();
}

#[test]
fn check_fails_with_the_sql_to_run_for_a_role_that_could_not_serve() {
    let admin = Db::new();
    let (owner, db) = admin.as_new_role("owner");
    let mut s = Service::new(&db, "");
    follow_the_advice(&admin, &mut s, "cannot create the schema");
    admin.sql(&format!("revoke insert on all tables in schema payhook from {owner}"));
    follow_the_advice(&admin, &mut s, "lost its rights on payhook.");
    admin.sql(&format!("alter role {owner} set default_transaction_read_only = on"));
    follow_the_advice(&admin, &mut s, "read-only");

    let mut stranger = Service::new(&admin.as_new_role("stranger").1, "");
    stranger.cli(&["find", "a"]).failed_naming("grant_access");
    follow_the_advice(&admin, &mut stranger, "does not own");
    let (operator, db) = admin.as_new_role("operator");
    admin.sql(&format!("select payhook.grant_access('{operator}', 'operator')"));
    Service::new(&db, "").cli(&["check"]).failed_naming("cannot store");
}

#[test]
fn check_fails_for_a_schema_that_was_made_for_someone_else() {
    let admin = Db::new();
    admin.sql("create schema payhook");
    let mut s = Service::new(&admin.as_new_role("guest").1, "");
    follow_the_advice(&admin, &mut s, "lacks rights on the schema");
}

#[test]
fn the_readme_works_as_printed_on_an_empty_server() {
    let section =
        include_str!("../../README.md").split("## Use it for real").nth(1).unwrap().split("\n## ").next().unwrap();
    let script: String = section.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    let cluster = Cluster::new("");
    let admin = cluster.database();
    // The tests' own administrator has the name that the README gives to payhook's role.
    admin.sql("create role postgres superuser login password 'secret'");
    let admin = admin.with_url(format!("postgres://postgres:secret@127.0.0.1:{}/postgres", admin.port()));
    admin.sql("alter role payhook rename to founder");

    let mut s = Service::new(&admin, "");
    fs::remove_file(s.path("payhook.toml")).unwrap();
    // Stands in for `sudo -u postgres`, which lets psql in as the administrator.
    fs::write(s.path("sudo"), format!("#!/bin/sh\nshift 2\nexec \"$@\" '{}'\n", admin.url)).unwrap();
    fs::set_permissions(s.path("sudo"), fs::Permissions::from_mode(0o755)).unwrap();
    let psql = admin.program("psql");
    let programs = [Path::new(psql.get_program()), Path::new(env!("CARGO_BIN_EXE_payhook"))];
    let folders = [s.folder.path()].into_iter().chain(programs.iter().filter_map(|program| program.parent()));
    let path = env::join_paths(folders.map(Path::to_owned).chain(env::split_paths(&env::var_os("PATH").unwrap())));
    let mut shell = Command::new("sh");
    shell
        .args(["-ec", &script.replace("your-key", "5f1c0d").replace("\npayhook serve", "\nexec payhook serve")])
        .current_dir(s.folder.path());
    shell.env_clear().env("PATH", path.unwrap()).env("PGPORT", admin.port().to_string()).envs([
        ("PAYHOOK__SERVER__LISTEN", format!("127.0.0.1:{}", s.port)),
        ("PAYHOOK__SERVER__ADMIN_LISTEN", format!("127.0.0.1:{}", s.admin_port)),
    ]);
    s.spawn(shell);
    s.wait_ready();
    s.deliver([&Pagsmile.sign_with("5f1c0d", Pagsmile.paid("a").text().into())]);
    assert_eq!(admin.sql("\\connect shop\nselect state from payhook.orders"), "succeeded");
    assert!(s.log().contains("POST /webhooks/pagsmile"), "{}", s.log());
}
