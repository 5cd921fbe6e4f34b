//! The backup and the restore, run as the manual prints them.

use std::process::Command;

use super::blocks;
use crate::harness::{Cluster, Db, Ran, Service, wire::Sender::*};

/// A database that was prepared as the deployment page says, and that page's role.
fn prepared(admin: &Db) -> Db {
    // Roles belong to the whole server, and its administrator is already named payhook.
    let role = format!("{}_owner", admin.name);
    let printed = blocks(include_str!("../../docs/deployment.md"), "sql")[0];
    admin.sql(&printed.replace("role payhook", &format!("role {role}")).replace("ion payhook", &format!("ion {role}")));
    admin.with_url(format!("postgres://{role}:change-me@{}", admin.url.split_once('@').unwrap().1))
}

#[test]
fn the_printed_backup_restores_with_the_deployment_pages_role_and_keeps_rights_and_cursors() {
    let cluster = Cluster::new("");
    let (old_admin, new_admin) = (cluster.database(), cluster.database());
    let (old, new) = (prepared(&old_admin), prepared(&new_admin));
    let s = Service::new(&old, "database.pooled = true").started();
    let run = |script: &str| {
        let programs = std::path::Path::new(old.program("pg_dump").get_program()).with_file_name("");
        let mut shell = Command::new("sh");
        shell
            .args(["-ec", script])
            .current_dir(&s.folder)
            .env("DATABASE_URL", &old.url)
            .env("NEW_DATABASE_URL", &new.url);
        Ran::of(shell.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap())), b"")
    };
    let [.., backup, restore] = blocks(include_str!("../../docs/deployment.md"), "sh")[..] else {
        panic!("two blocks")
    };
    let ((role, reader), (_, stranger)) = (new_admin.as_new_role("reader"), new_admin.as_new_role("stranger"));
    old.sql(&format!("select payhook.grant_access('{role}', 'reader')"));
    let cursor = || old.sql("select max(cursor) from payhook.changes_after(null, 9)");
    let kept = Pagsmile.paid("kept").hook();
    s.deliver([&kept, &Pagsmile.paid("kept").refund("r", "10").set("trade_status", "REFUNDED").hook()]);
    let (state, early) = (old.state(), cursor());
    run(backup).succeeded();
    s.deliver([&Pagsmile.paid("after-the-backup").hook()]);

    run(restore).succeeded();
    assert_eq!(new.state(), state);
    assert_eq!(
        new.sql("select exists (select from pg_stats where schemaname = 'payhook' and attname = 'state_since')"),
        "t"
    );
    run(restore).failed_naming("already exists");
    let restored = Service::new(&new, "");
    restored.cli(&["check"]).succeeded();
    restored.started().deliver([&kept, &Pagsmile.paid("later").hook()]);
    assert_eq!(new.count("events"), 3);
    for cursor in [early, cursor()] {
        assert_eq!(reader.sql(&format!("select order_ref from payhook.changes_after('{cursor}', 9)")), "later");
    }
    for (db, query) in [(&reader, "select body from payhook.events"), (&stranger, "table payhook.orders")] {
        assert!(db.try_sql(query).unwrap_err().contains("permission denied"));
    }
}
