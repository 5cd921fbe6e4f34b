//! The merchant's side of a run: it registers every order, and takes every change as a post.

use std::{
    collections::{HashMap, HashSet},
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread::sleep,
    time::{Duration, Instant},
};

use crate::{
    driver::{Pace, RUN_LIMIT},
    harness::{
        Db, eventually,
        peer::{Peer, status},
    },
    traffic::order_ref,
};

/// With these, one registration serves whichever provider the order is paid through.
pub const ACCOUNTS: &str = "pagsmile.default.shop = 'main'\nconvergegate.default.shop = 'main'
    payout_gateway.default.shop = 'main'\npis.partner-xyz.shop = 'main'";
const ORDERS_AT_ONCE: usize = 500;

#[derive(Default)]
struct Posts {
    /// Each change's provider, payment and version.
    changes: HashSet<String>,
    /// By order key: the latest `read_at`, and the `cleared` that came with it.
    orders: HashMap<String, (String, bool)>,
}

pub struct Shop {
    application: Peer,
    posts: Arc<Mutex<Posts>>,
}

impl Shop {
    pub fn start() -> Self {
        let posts = Arc::<Mutex<Posts>>::default();
        let shared = posts.clone();
        let application = Peer::unrecorded(move |request| {
            let (data, mut posts) = (request.json()["data"].take(), shared.lock().unwrap());
            let text = |name: &str| data[name].as_str().unwrap_or_default().to_owned();
            posts.changes.insert(format!("{}|{}|{}", text("provider"), text("payment_id"), data["version"]));
            let latest = posts.orders.entry(text("order_key")).or_default();
            if latest.0 <= text("read_at") {
                *latest = (text("read_at"), data["cleared"] == true);
            }
            status(200)
        });
        Self { application, posts }
    }

    pub fn settings(&self) -> String {
        format!("{ACCOUNTS}\n{}", self.application.as_destination())
    }

    /// Waits until nothing is left to review or to post. The posts must then be the whole feed, and end with the truth.
    pub fn assert_told_all(&self, db: &Db) {
        let started = Instant::now();
        while !db.is_settled() || !db.has_delivered_all() {
            assert!(started.elapsed() < RUN_LIMIT, "the reviews or the posts did not end in time");
            sleep(Duration::from_millis(500));
        }
        let (caught_up, posts) = (started.elapsed(), self.posts.lock().unwrap());
        let changes = db.feed("provider, payment_id, version");
        assert_eq!(changes.lines().find(|change| !posts.changes.contains(*change)), None, "a change was never posted");
        assert_eq!(posts.changes.len(), changes.lines().count(), "a change was posted that the feed does not have");
        let orders = db.sql("select order_key, cleared from payhook.orders");
        for (key, cleared) in orders.lines().map(|row| row.rsplit_once('|').unwrap()) {
            assert_eq!(posts.orders.get(key).map(|latest| latest.1), Some(cleared == "t"), "the last post of {key}");
        }
        let cleared = orders.lines().filter(|row| row.ends_with("|t")).count();
        assert!(cleared > 0, "no order is cleared, so the posts show nothing");
        println!(
            "{caught_up:.0?} later the application had all {} changes, and the truth about {} orders ({cleared} cleared)",
            posts.changes.len(),
            orders.lines().count()
        );
    }
}

/// An application that only counts its posts, and so takes little CPU from what is measured.
pub struct Sink(Peer, Arc<AtomicUsize>);

impl Sink {
    pub fn start() -> Self {
        let posts = Arc::<AtomicUsize>::default();
        let counted = posts.clone();
        let application = Peer::unrecorded(move |_| {
            counted.fetch_add(1, Relaxed);
            status(200)
        });
        Self(application, posts)
    }

    pub fn settings(&self) -> String {
        format!("pagsmile.default.expect_all_orders = true\n{}", self.0.as_destination())
    }

    pub fn wait_for_all(&self, db: &Db) {
        let changes = db.feed_rows();
        eventually("the application has every change", || self.1.load(Relaxed) >= changes);
    }
}

/// Until PostgreSQL has spent under a tenth of two seconds on this database. That works for any build.
pub fn wait_until_idle(db: &Db) {
    let busy_ms = || {
        db.sql("select active_time from pg_stat_database where datname = current_database()").parse::<f64>().unwrap()
    };
    eventually("the database is idle", || {
        let before = busy_ms();
        sleep(Duration::from_secs(2));
        busy_ms() - before < 200.0
    });
}

/// Keeps in step with the `requests` that `pace` counts, so that an order is registered before, between or after its
/// webhooks. Like a provider, it repeats a call until the call succeeds.
pub fn register(db: &Db, orders: usize, pace: &Pace, requests: usize) {
    let started = Instant::now();
    for first in (0..orders).step_by(ORDERS_AT_ONCE) {
        let refs = Vec::from_iter((first..orders.min(first + ORDERS_AT_ONCE)).map(order_ref)).join(",");
        let call = format!(
            "set synchronous_commit = on;
             select count(payhook.expect_order('pagsmile', 'default', ref, 100)) from unnest('{{{refs}}}'::text[]) ref"
        );
        while pace.taken.load(Relaxed) < requests * first / orders || db.try_sql(&call).is_err() {
            assert!(started.elapsed() < RUN_LIMIT, "the orders were not registered in time");
            sleep(Duration::from_millis(10));
        }
    }
}

pub fn register_at_once(db: &Db, orders: usize) {
    register(db, orders, &Pace { taken: 0.into(), allowed: 0.into() }, 0);
}
