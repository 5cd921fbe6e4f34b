//! The schema explains itself, guards its data, and opens what was stored before.

use crate::harness::{Db, Service, wire::Sender::*};

#[test]
fn every_relation_column_and_function_has_a_comment() {
    let bare = Service::start("").db.sql(
        "with relations as (select * from pg_class where relnamespace = 'payhook'::regnamespace and relkind in ('r', 'v'))
         select relname from relations r where obj_description(r.oid, 'pg_class') is null
         union all select relname || '.' || attname from relations r join pg_attribute on attrelid = r.oid
         where attnum > 0 and col_description(r.oid, attnum) is null
         union all select proname from pg_proc
         where pronamespace = 'payhook'::regnamespace and obj_description(oid, 'pg_proc') is null",
    );
    assert_eq!(bare, "");
}

#[test]
fn each_level_of_access_allows_exactly_its_own_work() {
    let s = Service::start("");
    s.deliver([&Pagsmile.draft("a", "DISPUTE").hook()]);
    let statements = [
        (
            "select * from payhook.orders, payhook.payments, payhook.refunds, payhook.deliveries",
            "reader application operator",
        ),
        (
            "select * from payhook.needs_attention; select * from payhook.changes_after(null, 9)",
            "reader application operator",
        ),
        (
            "select provider_status from payhook.events; select reason from payhook.rejections",
            "reader application operator",
        ),
        ("select payhook.expect_order('pis', 'x', 'a')", "application"),
        ("select body from payhook.events", "operator"),
        ("select payload from payhook.events", "operator"),
        ("select body from payhook.rejections", "operator"),
        ("select payhook.acknowledge('pagsmile', 'default', 'disputed', 'a', '')", "operator"),
        ("select payhook.retry_deliveries()", "operator"),
        ("select path_account from payhook.rejections", ""),
        ("select body from payhook.stored_events", ""),
        ("update payhook.payments set state = 'succeeded'", ""),
        ("select payhook.write_batch('{}', '{}', '{}')", ""),
    ];
    for level in ["reader", "application", "operator"] {
        let (role, db) = s.db.as_new_role(level);
        s.db.sql(&format!("select payhook.grant_access('{role}', '{level}')"));
        for (statement, allowed) in statements {
            match db.try_sql(statement) {
                Ok(_) => assert!(allowed.contains(level), "a {level} may {statement}"),
                Err(error) => {
                    assert!(!allowed.contains(level) && error.contains("permission denied"), "{level}: {error}")
                }
            }
        }
    }
    assert!(s.db.sql("select acknowledged_by from payhook.acknowledgements").ends_with("_operator"));
}

/// `format_1.sql` holds rows exactly as the first storage format wrote them. It must open in every release.
/// It has the migrations' checksums too, so this also fails if a released one is edited.
#[test]
fn what_the_first_format_stored_still_opens_deduplicates_and_folds() {
    let db = Db::new();
    let mut s = Service::new(&db, "");
    let mut files: Vec<_> = std::fs::read_dir("migrations").unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    let first_format: String = files[..5].iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    let (bookkeeping, rows) = include_str!("format_1.sql").split_once("-- Rows").unwrap();
    db.sql(&format!("{bookkeeping}{first_format}{rows}"));
    let (before, events) = (db.state(), db.count("events"));
    s.restart();
    s.deliver([&Pagsmile.paid("a").hook()]);
    assert!(s.cli(&["replay"]).succeeded().contains("0 payments changed"));
    assert_eq!((db.state(), db.count("events")), (before, events));
    s.deliver([&Pagsmile.draft("a", "REFUNDED").refund("9", "5").hook()]);
    assert_eq!(s.order("a", "state, refunded_amount"), "charged_back|35");
    // The row of b stands for its ledger.
    s.deliver([&Convergegate.paid("b").amount("").hook()]);
    assert_eq!(
        (s.order("b", "state, amount, currency"), s.reasons("b")),
        ("succeeded|61.2|PLN".into(), "conflicting_statuses".into())
    );
}

#[test]
fn a_release_starts_on_the_schema_of_a_later_one() {
    let mut s = Service::start("");
    s.db.sql("insert into payhook.migrations values (9999, 'later', now(), true, '', 0)");
    s.restart();
    s.deliver([&Pagsmile.paid("a").hook()]);
}
