//! A short list reads few rows, and PostgreSQL does not spend seconds on compiling its query.

use crate::{
    harness::{
        Cluster, Db, Service, Session, eventually,
        peer::{Peer, status},
        wire::Sender::*,
    },
    state::race,
};

/// Not even by a server that is four times as quick to do so as it is by default.
#[track_caller]
fn assert_is_far_from_being_compiled(s: &Service, view: &str) {
    let is_compiled = |from: &str| {
        s.db.sql(&format!("set jit = on; set jit_above_cost = 25000; explain select * from {from}")).contains("JIT:")
    };
    assert_eq!(
        is_compiled("generate_series(1, 1e9::int) n where n % 2 = 0"),
        s.db.sql("select pg_jit_available()") == "t"
    );
    assert!(!is_compiled(&format!("payhook.{view}")), "{view}");
}

#[test]
fn neither_many_problems_nor_a_report_on_many_orders_is_worth_compiling() {
    let mut s = Service::start("");
    s.db.sql(
        r#"insert into payhook.stored_payments (first_seen_at, updated_at, state_since, revision, version, state,
               provider, account, payment_id, order_ref, direction, problems)
           select now(), now(), now(), 1, 1, 'disputed', 'pagsmile', 'default', n, n, 'payin', '{"disputed": ""}'
           from generate_series(1, 30000) n;
           select count(payhook.mark(n::text, null, null, false)) from generate_series(1, 30000) n"#,
    );
    s.db.settle();
    // As under traffic, when some refs are always marked.
    s.kill();
    s.db.sql("select payhook.mark(n::text, null, null, false) from generate_series(1, 20) n; analyze");
    assert_is_far_from_being_compiled(&s, "needs_attention");
    assert_is_far_from_being_compiled(&s, "orders");
}

/// A replica's sessions plan their statements while the tables are empty, and keep those plans as the tables fill.
#[test]
fn no_statistics_can_make_storing_refreshing_or_forwarding_read_more_rows_than_it_needs() {
    const ORDERS: usize = 1500;
    for statistics in ["", "analyze"] {
        let (cluster, shop) = (Cluster::new("-c autovacuum=off"), Peer::start(|_| status(200)));
        let mut s = Service::new(&cluster.database(), &format!("{}\n{}", crate::answers::SHOP, shop.as_destination()));
        s.cli(&["migrate"]).succeeded();
        s.db.sql(statistics);
        s.restart();
        let services = [s];
        let [s] = &services;
        for orders in [0..5, 5..ORDERS] {
            let series = format!("from generate_series({}, {}) n", orders.start, orders.end - 1);
            s.call(&format!("expect_order('convergegate', 'default', n::text, 100) {series}"));
            s.call(&format!("cancel_order('convergegate', 'default', n::text) {series} where n % 5 = 3"));
            for step in 0..2 {
                let hook = |n: usize| match (step, n % 5, &n.to_string()) {
                    (0, 0, order) => Pagsmile.draft(order, "NOVEL").set("out_trade_no", ""),
                    (0, 1, order) => Pagsmile.draft(order, "CANCEL"),
                    (0, 2, order) => Pagsmile.draft(order, "REFUNDED").refund("1", "5"),
                    (0, 3, order) => Convergegate.paid(order),
                    (0, _, order) => Pagsmile.draft(order, "PROCESSING"),
                    (_, _, order) => Pagsmile.paid(order),
                };
                let hooks = Vec::from_iter(orders.clone().map(|n| hook(n).hook()));
                assert_eq!(race(&services, &hooks), vec![200; hooks.len()]);
            }
            s.call("acknowledge_all('pagsmile', 'default', 'conflicting_statuses', now(), '')");
            s.db.settle();
            eventually("all is forwarded", || s.db.sql("select exists (table payhook.deliveries)") == "f");
        }
        let [mut s] = services;
        s.terminate();
        // A session reports what it read as it ends.
        eventually("the sessions have ended", || {
            s.db.sql("select count(*) from pg_stat_activity where datname = current_database()") == "1"
        });
        let read = s.db.sql(&format!(
            "select name, rows from (
                 select indexrelname, idx_tup_read from pg_stat_user_indexes
                 union all select relname, seq_tup_read from pg_stat_user_tables
             ) read (name, rows) where rows > 100 * {ORDERS} and name not like '%accounts%'"
        ));
        assert_eq!(read, "", "after {statistics:?}");
    }
}

/// While a table is empty, any index with the key's columns looks as cheap as the key's own.
#[test]
fn only_a_tables_key_fits_a_look_up_by_that_key() {
    let s = Service::new(&Db::migrated(), "");
    s.cli(&["migrate"]).succeeded();
    let rivals = s.db.sql(
        "select rival.indexrelid::regclass from pg_index own join pg_index rival using (indrelid) join pg_class t on t.oid = indrelid
         where t.relnamespace = 'payhook'::regnamespace and own.indisunique and rival.indpred is null
             and own.indkey[0] <> rival.indkey[0] and own.indkey[0] = any (rival.indkey)",
    );
    assert_eq!(rivals, "");
}

#[test]
fn a_registration_is_found_by_its_key_among_many_that_have_no_statistics() {
    let cluster = Cluster::new("-c autovacuum=off");
    let s = Service::new(&cluster.database(), "");
    s.cli(&["migrate"]).succeeded();
    s.db.sql("analyze");
    s.call("expect_order('pagsmile', 'default', 'o' || n, 100, 'BRL') from generate_series(1, 20000) n");
    let plan = s.db.sql("set enable_bitmapscan = off; set enable_seqscan = off; set plan_cache_mode = force_generic_plan;
         prepare look as select * from payhook.registration($1, $2, $3, 'payin'); explain execute look('pagsmile', 'default', '7')");
    assert!(plan.contains("expected_orders_key"), "{plan}");
}

#[test]
fn a_long_feed_that_is_forwarded_nowhere_does_not_look_like_a_backlog() {
    let s = Service::start("");
    s.db.invent_changes("1, 50000", "0");
    assert_is_far_from_being_compiled(&s, "needs_attention");
    // Autovacuum would analyze this table, but never the empty ones.
    s.db.sql("analyze payhook.stored_changes");
    assert_is_far_from_being_compiled(&s, "needs_attention");
    assert_is_far_from_being_compiled(&s, "deliveries");
}

#[test]
fn a_destination_that_is_no_longer_served_is_not_taken_for_hundreds() {
    let cluster = Cluster::new("-c autovacuum_naptime=1");
    let s = Service::new(&cluster.database(), "").started();
    s.db.invent_changes("1, 50000", "0");
    s.db.sql("insert into payhook.destinations (destination, queued_through) values ('old', 45000), ('new', 49990)");
    let analyzed = "select count(last_autoanalyze) from pg_stat_user_tables
        where relname in ('destinations', 'stored_changes')";
    eventually("autovacuum has come by", || s.db.sql(analyzed) == "2");
    assert_is_far_from_being_compiled(&s, "needs_attention");
    let waiting = s.db.sql("select destination, count(*) from payhook.deliveries group by 1 order by 1");
    assert_eq!(waiting, "new|10\nold|5000");
}

#[test]
fn looking_for_one_acknowledgement_does_not_read_the_others() {
    let s = Service::start("");
    s.db.sql(
        "insert into payhook.acknowledgements (provider, account, reason, order_ref, events_seen, acknowledged_by)
         select 'pagsmile', 'default', 'overdue', n, 0, 'operator' from generate_series(1, 20000) n",
    );
    for (reason, order_ref) in [("overdue", "'another'"), ("silent", "null")] {
        let look = format!(
            "select payhook.is_hidden(('pagsmile', 'default', '{reason}', {order_ref}, null, null, '', now(), '', null))"
        );
        let (answer, pages) = answer_and_pages(&s, &look);
        assert_eq!(answer, "f");
        assert!(pages < 10, "{pages} pages for {reason}");
    }
}

#[test]
fn one_order_does_not_read_the_problems_of_the_others() {
    let s = Service::new(&Db::migrated(), "");
    s.db.sql(
        "insert into payhook.stored_problems (provider, account, reason, order_ref, ref, detail, since)
         select 'pis', 'x', 'overdue', n, n, repeat('words ', 50), now() from generate_series(1, 20000) n",
    );
    s.db.invent_changes("1, 20000", "2 hours");
    s.db.invent_destination("shop", 20_000);
    s.db.sql("update payhook.stored_changes set order_ref = payment_id; select payhook.queue_deliveries('shop', 20000, 0, '1h')");
    let (listed, pages) =
        answer_and_pages(&s, "select reason from payhook.needs_attention where order_ref = '7' order by 1");
    assert!(listed == "overdue\nundelivered" && pages < 200, "{listed} in {pages} pages");
}

/// The first call loads the definitions, which also reads pages, so those of the second are counted.
fn answer_and_pages(s: &Service, query: &str) -> (String, u64) {
    let both = s.db.sql(&format!("{query}; explain (analyze, buffers, format json) {query}"));
    let (answer, plan) = both.split_at(both.find("\n[").unwrap());
    let plan = serde_json::from_str::<serde_json::Value>(plan).unwrap()[0]["Plan"].take();
    (answer.into(), ["Shared Hit Blocks", "Shared Read Blocks"].iter().map(|kind| plan[kind].as_u64().unwrap()).sum())
}

#[test]
fn a_session_that_first_read_an_order_on_empty_tables_goes_on_finding_it_by_its_ref() {
    let db = Db::migrated();
    let read = "select o is null from payhook.orders_as_json('{pagsmile}', '{default}', '{7}', '{NULL}') o";
    let mut session = Session::new(&db);
    assert_eq!(session.run(read), "t");
    db.sql(
        "select payhook.expect_order('pagsmile', 'default', n::text, 100) from generate_series(1, 5000) n;
         select payhook.refresh_orders(array(select ref from payhook.marks))",
    );
    // The first order that is found has the rest of the function planned, which also reads pages.
    assert_eq!(session.run(read), "f");
    let plan = session.run(&format!("explain (analyze, buffers, format json) {read}"));
    let pages = serde_json::from_str::<serde_json::Value>(&plan).unwrap()[0]["Plan"]["Shared Hit Blocks"].as_u64();
    assert!(pages.is_some_and(|pages| pages < 50), "{pages:?} pages");
}
