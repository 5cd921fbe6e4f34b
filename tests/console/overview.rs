//! The overview and the rejections.

use super::visitor::{ANA, RUI, USERS, Visitor, addresses, refs};
use crate::harness::{Service, eventually, wire::Sender::*};

#[test]
fn the_overview_says_whether_all_is_well_and_a_refusal_has_its_cause() {
    let s = Service::start(USERS);
    let rui = Visitor::new(&s, RUI);
    assert!(rui.page("/").contains("Waiting for the first webhook"));
    s.deliver([&Pagsmile.paid("a").hook()]);
    eventually("all is well", || rui.page("/").contains("All is well"));

    s.deliver([&Pagsmile.draft("a", "DISPUTE").hook()]);
    let key = format!("{}\n", crate::harness::wire::KEY);
    assert_eq!(s.post(&Convergegate.sign_with(&key, Convergegate.paid("b").text().into())).status, 401);
    eventually("the refusal is kept", || s.db.count("rejections") == 1);
    eventually("both are counted", || {
        rui.page("/").contains("2 events in all") && rui.page("/").contains("1 refusal in all")
    });
    let page = rui.page("/");
    for words in ["1 problem needs a person", "1 refused request", "Disputed"] {
        assert!(page.contains(words), "{words}: {page}");
    }
    assert!(rui.page("/rejections").contains("No configured key made this signature"));
}

#[test]
fn the_plot_counts_each_event_once_with_two_replicas() {
    let s = Service::start(USERS);
    s.db.invent_counts("pis", "event", "", 100, "now() - interval '10 days'");
    s.db.invent_counts("pis", "event", "", 56_000, "now() - interval '3 days'");
    s.db.invent_counts("pis", "event", "", 700, "now() - interval '2 hours'");
    let second = Service::new(&s.db, USERS).started();
    let hooks = Vec::from_iter((0..30).map(|n| Pagsmile.paid(&n.to_string()).hook()));
    s.deliver(&hooks[..20]);
    second.deliver(&hooks[10..]);
    eventually("they are counted", || {
        let page = Visitor::new(&s, ANA).page("/");
        page.contains("\"730 events in all") && page.contains("\"56,730 events in all")
    });
}

#[test]
fn the_plots_hours_and_days_are_the_zones() {
    let s = Service::start(&format!("{USERS}server.time_zone = 'Asia/Kathmandu'"));
    let midnight = "(date_trunc('day', now() at time zone 'UTC' + '5:45') - interval '48 hours')";
    for (count, hours) in [(2, -1), (3, 0)] {
        let hour = format!("({midnight} - interval '5:45') at time zone 'UTC' + interval '{hours} hours'");
        s.db.invent_counts("pis", "event", "", count, &hour);
    }
    s.deliver([&Pagsmile.paid("a").hook()]);
    eventually("it is counted in an hour of the zone", || s.db.counted_minutes() == "15");
    let days = s.db.sql(&format!(
        "select to_char({midnight} - interval '1 day', 'FMDD Mon: 2'), to_char({midnight}, 'FMDD Mon: 3')"
    ));
    let page = Visitor::new(&s, ANA).page("/");
    assert!(days.split('|').all(|day| page.contains(&format!("{day} events"))), "{days}: {page}");
}

#[test]
fn a_long_list_is_counted_only_so_far_and_still_begins_with_its_oldest() {
    let s = Service::start(USERS);
    let ana = Visitor::new(&s, ANA);
    s.db.sql(
        "insert into payhook.expected_orders (provider, account, order_ref, expected_at)
         select 'pagsmile', 'default', n, now() - interval '2 days' + n * interval '1 second' from generate_series(1, 1230) n",
    );
    eventually("they are listed", || s.db.visited_problems() == 1230);
    assert!(ana.page("/").contains("that are taking long: 1,000+"));
    let page = ana.page("/attention?reason=overdue&skip=100");
    assert!(refs(&page)[0] == "101" && page.contains("1,100+") && !page.contains("Acknowledge all"), "{page}");
    assert!(ana.page(&addresses(&page, "/attention?reason=overdue&amp;count")[0]).contains("Acknowledge all 1,230"));

    // The first 1,200 stay stored, because this holds up their refresh.
    let _holder = s.db.hold_up_refreshes();
    s.db.sql(
        "select payhook.acknowledge_all('pagsmile', 'default', 'overdue', since, '') from payhook.needs_attention where order_ref = '1201'",
    );
    let page = ana.page("/attention");
    assert!(refs(&page)[0] == "1201" && page.contains("Acknowledge all 30"), "{page}");
}

#[test]
fn late_deliveries_are_listed_and_a_long_backlog_is_reported_without_being_counted() {
    let s = Service::start(USERS);
    let rui = Visitor::new(&s, RUI);
    let wait = |positions| s.db.invent_changes(positions, "2 hours");
    s.db.sql("insert into payhook.destinations (destination, queued_through) values ('shop', 0)");
    wait("1, 120");
    assert!(
        rui.page("/").contains("120 problems need a person") && rui.page("/attention").contains("110 newer problems")
    );
    let next = addresses(&rui.page("/attention?reason=undelivered"), "/attention?reason=undelivered&").remove(0);
    assert_eq!(refs(&rui.page(&next)).len(), 20);

    wait("121, 10001");
    for page in [rui.page("/"), rui.page("/attention")] {
        assert!(page.contains("Over 10,000 changes are waiting") && !page.contains("Nothing needs"), "{page}");
    }
    assert!(rui.page("/deliveries").contains("10,000+ changes"));
}
