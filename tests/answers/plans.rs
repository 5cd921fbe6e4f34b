//! A short list costs little, and looks so: PostgreSQL spends seconds on compiling a query that it expects to be costly.

use crate::harness::{Cluster, Service, eventually};

#[track_caller]
fn assert_is_far_from_being_compiled(s: &Service, view: &str) {
    let plan = s.db.sql(&format!("explain (format json) select * from payhook.{view}"));
    let cost = serde_json::from_str::<serde_json::Value>(&plan).unwrap()[0]["Plan"]["Total Cost"].as_f64().unwrap();
    assert!(cost < s.db.sql("show jit_above_cost").parse::<f64>().unwrap() / 4.0, "{view} costs {cost}");
}

#[test]
fn many_acknowledged_rows_do_not_make_the_planner_compile_needs_attention() {
    let s = Service::start("");
    s.db.sql(
        r#"insert into payhook.stored_events (received_at, digest, provider, account, source, unclear, is_acknowledged)
           select now(), md5(n::text)::uuid, 'pagsmile', 'default', 'webhook', n % 2 = 0, n % 2 = 0
           from generate_series(1, 30000) n;
           insert into payhook.stored_payments (first_seen_at, updated_at, state_since, revision, version, state,
               provider, account, payment_id, concerns, is_acknowledged)
           select now(), now(), now(), 1, 1, 'disputed', 'pagsmile', 'default', n,
               case when n % 2 = 0 then '{"disputed": ""}'::jsonb end, n % 2 = 0
           from generate_series(1, 30000) n;
           analyze"#,
    );
    assert_is_far_from_being_compiled(&s, "needs_attention");
}

fn add_a_long_feed(s: &Service) {
    s.db.sql(
        "insert into payhook.stored_changes (position, changed_at, version, to_state, provider, account, payment_id)
         select n, now(), 1, 'pending', 'pagsmile', 'default', n from generate_series(1, 50000) n",
    );
}

#[test]
fn a_long_feed_that_is_forwarded_nowhere_does_not_look_like_a_backlog() {
    let s = Service::start("");
    add_a_long_feed(&s);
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
    add_a_long_feed(&s);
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
        let look = format!("select payhook.is_hidden('pagsmile', 'default', '{reason}', {order_ref}, null, null, '')");
        // These are a review's settings. The first call loads the definitions, which also reads pages.
        let answer = s.db.sql(&format!(
            "set plan_cache_mode = force_generic_plan; set enable_seqscan = off; set enable_bitmapscan = off;
             set jit = off; {look}; explain (analyze, buffers, format json) {look}"
        ));
        let plan: serde_json::Value = serde_json::from_str(answer.strip_prefix("f\n").unwrap()).unwrap();
        let pages = plan[0]["Plan"]["Shared Hit Blocks"].as_u64().unwrap();
        assert!(pages < 10, "{pages} pages for {reason}");
    }
}
