//! What earlier releases stored opens whole, and an upgrade holds up no webhook.

mod format_2;
mod format_3;

use crate::{
    faults::open_transaction,
    harness::{Db, Service, eventually, wire::Sender::*},
};

const PUBLIC_RELATIONS: [&str; 12] = [
    "orders",
    "payments",
    "refunds",
    "events",
    "rejections",
    "needs_attention",
    "acknowledgements",
    "expected_orders",
    "deliveries",
    "destinations",
    "status_checks",
    "changes_after(null, 1000)",
];

/// The schema as the first release's migrations made it, with its own views, and these rows.
fn first_format(rows: &str) -> Db {
    let mut files: Vec<_> = std::fs::read_dir("migrations").unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    let migrations: String = files[..5].iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    let (bookkeeping, _) = include_str!("format_1.sql").split_once("-- Rows").unwrap();
    let db = Db::new();
    db.sql(&format!("{bookkeeping}{migrations}{rows}"));
    db
}

/// Three days old, whatever the clock says, so that the reasons which come with time hold.
fn every_table() -> Db {
    let db = first_format(include_str!("format_1_every_table.sql"));
    db.sql(
        "update payhook.stored_payments set state_since = now() - interval '3 days';
         update payhook.expected_orders set expected_at = now() - interval '3 days';
         update payhook.stored_changes set changed_at = now() - interval '3 days'",
    );
    db
}

fn released_state(db: &Db) -> String {
    db.state()
        .lines()
        .map(|row| {
            let mut row: serde_json::Map<_, _> = serde_json::from_str(row).unwrap();
            let later = "shop cleared order_key expected_amount expected_currency paid_amount kept_amount doubts missing_amount \
                owed_amount kept_currency disputed_amount decline_code";
            row.retain(|column, _| !later.split(' ').any(|name| name == column));
            serde_json::Value::from(row).to_string()
        })
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect()
}

/// Makes a merchant's own views, which keep the columns of the day and must not stand in the way. Gives what reads them.
fn snapshots<'a>(db: &'a Db, relations: impl Iterator<Item = &'a &'a str>) -> impl Fn() -> Vec<String> {
    let view = |(n, name): (usize, &&str)| {
        // A problem's words are free to change, and an order that was never created is no longer overdue too.
        let (columns, rows) = match *name {
            "needs_attention" => (
                "provider, account, reason, order_ref, payment_id, since, event_id",
                "(reason, order_ref) is distinct from ('overdue', 'never-created')",
            ),
            "acknowledgements" => (
                "id, provider, account, reason, order_ref, payment_id, event_id, acknowledged_by, acknowledged_at, note",
                "acknowledged_by <> 'the upgrade'",
            ),
            _ => ("*", "true"),
        };
        db.sql(&format!("create view mine{n} as select {columns} from payhook.{name} where {rows}"));
    };
    let views = relations.enumerate().map(view).count();
    move || (0..views).map(|n| db.sql(&format!("select to_json(v)::text from mine{n} v order by 1"))).collect()
}

#[test]
fn every_public_relation_shows_what_it_showed_and_orders_get_the_right_cleared() {
    let db = every_table();
    let tables = db.sql("select tablename from pg_tables where schemaname = 'payhook'");
    assert!(tables.lines().count() == 12 && tables.lines().all(|table| db.count(table) > 0), "{tables}");
    let shown = snapshots(&db, PUBLIC_RELATIONS.iter());
    let before = shown();
    assert_eq!(db.sql("select count(distinct reason) from payhook.needs_attention"), "11");

    let mut s = Service::new(&db, "");
    s.cli(&["migrate"]).succeeded();
    let cleared = || db.sql("select string_agg(order_ref, ' ' order by order_ref) from payhook.orders where cleared");
    let expected = "converted erased net-of-fees paid retried twice undelivered";
    assert_eq!((shown(), cleared()), (before.clone(), expected.into()));
    s.restart();
    db.settle();
    assert_eq!((shown(), cleared()), (before, expected.into()));
    eventually("the last webhook is found", || db.count("accounts where last_webhook_at is not null") == 4);

    // The release did not understand the chargeback.
    assert!(s.cli(&["replay"]).succeeded().contains("1 payments changed"));
    assert_eq!(s.order("charged", "state, cleared"), "charged_back|f");
    s.cli(&["void", &db.sql("select id from payhook.events where order_ref = 'erased'"), "--note", "forged"])
        .succeeded();
    assert_eq!(s.order("erased", "state"), "");
}

#[test]
fn a_role_gets_its_level_on_what_is_new_and_nothing_back_that_was_revoked() {
    let db = every_table();
    let [(reader, as_reader), (operator, as_operator), (_, as_stranger)] =
        ["reader", "operator", "stranger"].map(|name| db.as_new_role(name));
    db.sql(&format!(
        "select payhook.grant_access('{reader}', 'reader'), payhook.grant_access('{operator}', 'operator');
         revoke select on payhook.refunds from {reader}"
    ));
    Service::new(&db, "").cli(&["migrate"]).succeeded();
    let clear = "select payhook.clear_order('pagsmile', 'default', 'short', 'The rest came in cash')";
    as_reader.sql("select * from payhook.accounts, payhook.orders; select void_note from payhook.events");
    assert_eq!(as_operator.sql(clear), "1");
    for (db, statement) in
        [(&as_reader, clear), (&as_reader, "table payhook.refunds"), (&as_stranger, "table payhook.accounts")]
    {
        assert!(db.try_sql(statement).unwrap_err().contains("permission denied"), "{statement}");
    }
}

#[test]
fn a_migration_that_waits_for_a_long_report_holds_up_no_write() {
    let db = format_3::third_format();
    let report = open_transaction(&db, "select count(*) from payhook.orders, payhook.events");
    let mut s = Service::new(&db, "");
    s.spawn(s.command(&["serve"]));
    eventually("it says what it waits for", || s.log().contains("waiting for another session"));
    // The last release gives up on a lock after a second.
    for n in 0..20 {
        db.sql(&format!("set lock_timeout = '1s'; {}", format_3::write_paid(&format!("meanwhile{n}"))));
    }
    assert_eq!(db.count("migrations"), 22);
    drop(report);
    s.wait_ready();
    assert_eq!(db.count("orders where order_ref like 'meanwhile%' and cleared"), 20);
}

#[test]
fn an_index_that_an_interruption_left_half_built_is_built_again_and_an_operators_is_left_alone() {
    let s = Service::start("");
    let both = "indexrelid in ('payhook.movements_id'::regclass, 'payhook.mine'::regclass)";
    s.db.leave_an_index_to_build();
    s.db.sql(&format!(
        "create index mine on payhook.refunds (amount); update pg_index set indisvalid = false where {both}"
    ));
    s.cli(&["migrate"]).succeeded();
    assert_eq!(s.db.sql(&format!("select indisvalid from pg_index where {both} order by indexrelid")), "f\nt");
}

#[test]
fn a_build_puts_its_definitions_over_others_and_refuses_a_migration_that_was_edited() {
    let s = Service::start("");
    s.db.sql("comment on view payhook.orders is 'other'; update payhook.definitions set checksum = ''");
    s.cli(&["migrate"]).succeeded();
    assert_ne!(s.db.sql("select obj_description('payhook.orders'::regclass)"), "other");
    s.db.sql("update payhook.migrations set checksum = '' where version = 2");
    s.cli(&["migrate"]).failed_naming("migration 2 differs");
}

/// `format_1.sql` holds rows exactly as the first storage format wrote them. It must open in every release.
/// It has the migrations' checksums too, so this also fails if a released one is edited.
#[test]
fn what_the_first_format_stored_still_opens_deduplicates_and_folds() {
    let db = first_format(include_str!("format_1.sql").split_once("-- Rows").unwrap().1);
    let mut s = Service::new(&db, "");
    let (before, events) = (released_state(&db), db.count("events"));
    s.restart();
    s.deliver([&Pagsmile.paid("a").hook()]);
    assert!(s.cli(&["replay"]).succeeded().contains("0 payments changed"));
    assert_eq!((released_state(&db), db.count("events")), (before, events));
    s.deliver([&Pagsmile.draft("a", "REFUNDED").refund("9", "5").hook()]);
    assert_eq!(s.order("a", "state, refunded_amount"), "charged_back|35");
    // The row of b says all that its events do.
    s.deliver([&Convergegate.paid("b").amount("").hook()]);
    assert_eq!(
        (s.order("b", "state, amount, currency"), s.reasons("b")),
        ("succeeded|61.2|PLN".into(), "conflicting_statuses".into())
    );
}

#[test]
fn a_release_refuses_the_format_of_a_later_one() {
    let s = Service::new(&Db::migrated(), "");
    s.db.sql("insert into payhook.migrations values (9999, 'later', now(), true, '', 0)");
    for command in ["serve", "migrate", "replay"] {
        s.cli(&[command]).failed_naming("later release");
    }
}
