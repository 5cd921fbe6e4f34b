//! The application's API with many events stored: reading and registering orders, and waking many readers at once.

use std::{io::Write, time::Instant};

use crate::{
    driver,
    harness::{
        Cluster, Service, allow_many_files, eventually,
        http::{self, Answer, api_request},
        wire::Sender,
    },
    median, scale,
    traffic::order_ref,
};

const TOKEN: &str = "a-token-for-this-benchmark";
const CALLS: usize = 10_000;
const READERS: usize = 1000;
const ROUNDS: usize = 5;

pub fn run(events: usize, options: &str) {
    allow_many_files();
    let (cluster, settings) = (Cluster::new(options), format!("api.shop.tokens = '{TOKEN}'"));
    let service = Service::new(&cluster.database(), &settings).started();
    scale::fill(&service, 0..events);
    let (port, mut random) = (service.admin_port, fastrand::Rng::with_seed(1));
    let request =
        |method, name: String, body| api_request(TOKEN, &format!("{method} /orders/convergegate/default/{name}"), body);

    for (method, connections) in [("GET", 1), ("GET", 8), ("GET", 64), ("PUT", 64)] {
        let rounds = Vec::from_iter((0..ROUNDS).map(|round| {
            let requests = Vec::from_iter((0..CALLS.min(connections * 1000)).map(|n| match method {
                "GET" => request(method, order_ref(random.usize(..events / 2)), ""),
                _ => request(method, format!("new-{round}-{n}"), r#"{"amount": "100.00", "currency": "PLN"}"#),
            }));
            driver::send(&[port], connections, &requests)
        }));
        let (per_s, p99_ms) =
            (median(rounds.iter().map(|sent| sent.per_s)), median(rounds.iter().map(|sent| sent.p99_ms)));
        println!("{method} of an order on {connections} connection(s): {per_s:.0} a second, p99 {p99_ms:.1} ms");
    }
    assert_eq!(service.db.count("expected_orders where order_ref like 'new-%'"), ROUNDS * CALLS);
    service.db.settle();

    let other = Service::new(&service.db, "").started();
    let mut readers = Vec::from_iter((0..READERS).map(|_| http::connect(port).unwrap()));
    let waits_ms = Vec::from_iter((0..ROUNDS).map(|round| {
        let cursor = service.db.sql("select payhook.cursor_at('infinity')");
        let request = api_request(TOKEN, &format!("GET /changes?after={cursor}&wait=30"), "");
        readers.iter_mut().for_each(|reader| reader.get_mut().write_all(&request).unwrap());
        eventually("all of them wait", || service.metrics().contains(&format!("payhook_api_waiting {READERS}")));
        let (order, began) = (format!("news-{round}"), Instant::now());
        other.deliver([&Sender::Pagsmile.paid(&order).hook()]);
        assert!(readers.iter_mut().all(|reader| Answer::read(reader).unwrap().body.contains(&order)));
        began.elapsed().as_millis()
    }));
    println!(
        "the last of {READERS} readers had another replica's change after {waits_ms:?} ms; {:.0} MB",
        service.peak_mb()
    );
}
