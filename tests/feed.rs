//! `changes_after` never skips or repeats.

use crate::{
    faults::open_transaction,
    harness::{Db, Ran, Service, wire::Sender::*},
    state::{race, two_replicas},
};

#[test]
fn a_change_says_enough_to_act_on_and_only_changes_are_rows() {
    let s = Service::start("");
    s.deliver([
        &Convergegate.paid("a").set("referenceId", "").hook(),
        &Convergegate.paid("a").hook(),
        &Convergegate.paid("a").amount("100.000").hook(),
        &Convergegate.draft("a", "PENDING").hook(),
        &Convergegate.draft("a", "DECLINED").set("id", "other").hook(),
        &Convergegate.paid("a").refund("r", "10").hook(),
    ]);
    let changes = s.db.sql(
        "select payment_id, version, order_ref, from_state, to_state, refunded_amount, order_state from payhook.changes_after(null, 9)",
    );
    let expected = [
        "pa|1|||succeeded|0|",
        "pa|2|a|succeeded|succeeded|0|partially_refunded",
        "other|1|a||failed|0|partially_refunded",
        "pa|3|a|succeeded|partially_refunded|10|partially_refunded",
    ];
    assert_eq!(changes, expected.join("\n"));
    assert_eq!(s.db.count("changes_after(null, 2)"), 2);
    assert!(s.db.try_sql("select payhook.changes_after('42', 1)").unwrap_err().contains("the cursor is not one"));
}

#[test]
fn a_fast_reader_misses_nothing_while_two_replicas_write_and_another_transaction_is_open() {
    let replicas = two_replicas("");
    let db = &replicas[0].db;
    let _unrelated =
        open_transaction(db, "create table unrelated (n int); select payhook.expect_order('pagsmile', 'default', '1')");
    // Commits that take uneven times would overtake each other, if the feed let them.
    db.on_adding_changes("perform pg_sleep(random() / 100)");
    let reader = "create function pg_temp.follow() returns text[] language plpgsql as $$
        declare seen text[] := '{}'; give_up timestamptz := clock_timestamp() + '40 s';
        begin
            while cardinality(seen) < 400 and clock_timestamp() < give_up loop
                seen := seen || array(select cursor from payhook.changes_after(seen[cardinality(seen)], 50));
                perform pg_sleep(0.001);
            end loop;
            return seen;
        end $$;
        select pg_temp.follow()";
    let seen = std::thread::scope(|scope| {
        let reader = scope.spawn(|| db.sql(reader));
        race(&replicas, &(0..400).map(|n| Pagsmile.paid(&n.to_string()).hook()).collect::<Vec<_>>());
        reader.join().unwrap()
    });
    assert_eq!(seen, db.sql("select array_agg(cursor) from payhook.changes_after(null, 1000)"));
    assert_eq!(db.feed_rows(), 400);
}

#[test]
fn a_clock_that_is_set_back_hides_no_change() {
    let s = Service::start("");
    s.db.run_clock_ahead("1 day");
    s.deliver([&Pagsmile.paid("a").hook()]);
    let db = Db::new();
    db.sql(&Ran::of(s.db.program("pg_dump").args(["--schema=payhook", &s.db.url]), b"").succeeded());
    Service::new(&db, "").started().deliver([&Pagsmile.paid("b").hook(), &Pagsmile.draft("a", "DISPUTE").hook()]);
    assert_eq!(db.sql("select order_ref, version from payhook.changes_after(null, 9)"), "a|1\nb|1\na|2");
}

#[test]
fn cursors_survive_a_restore_even_of_a_backup_older_than_they_are() {
    let s = Service::start("");
    let cursor = || s.db.sql("select max(cursor) from payhook.changes_after(null, 9)");
    let first = Pagsmile.paid("dumped").hook();
    s.deliver([&first]);
    let (early, dump) =
        (cursor(), Ran::of(s.db.program("pg_dump").args(["--schema=payhook", &s.db.url]), b"").succeeded());
    s.deliver(&["lost1", "lost2"].map(|order| Pagsmile.paid(order).hook()));

    let db = Db::new();
    db.sql(&dump);
    Service::new(&db, "").started().deliver([&first, &Pagsmile.paid("later").hook()]);
    for cursor in [early, cursor()] {
        assert_eq!(db.sql(&format!("select order_ref from payhook.changes_after('{cursor}', 9)")), "later");
    }
    assert_eq!(db.count("events"), 2);
}
