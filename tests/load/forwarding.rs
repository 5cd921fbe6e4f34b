//! A backlog of changes drains from two replicas, and one of them is killed halfway.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use crate::{
    harness::{
        Cluster, Service, eventually,
        peer::{Peer, status},
        wire::Sender,
    },
    traffic::new_payment,
};

#[derive(Default)]
struct Received {
    versions: HashMap<String, u64>,
    distinct: usize,
    repeated: usize,
    out_of_order: usize,
}

pub fn run(changes: usize) {
    let received = Arc::new(Mutex::new(Received::default()));
    let shared = received.clone();
    let shop = Peer::start(move |request| {
        let (data, mut received) = (&request.json()["data"], shared.lock().unwrap());
        let version = data["version"].as_u64().unwrap();
        match version.checked_sub(received.versions.insert(data["payment_id"].to_string(), version).unwrap_or(0)) {
            Some(0) => received.repeated += 1,
            Some(1) => received.distinct += 1,
            _ => received.out_of_order += 1,
        }
        status(200)
    });
    let (cluster, settings) =
        (Cluster::new(""), format!("forward.shop = {{ url = '{}', secrets = 'whsec_c2VjcmV0' }}", shop.url));
    let db = cluster.database();
    let mut replicas = [0, 1].map(|_| Service::new(&db, &settings));
    replicas[0].cli(&["migrate"]).succeeded();
    for state in ["CHECKOUT", "PENDING", "AUTHORIZED", "COMPLETED"] {
        let lines = (0..changes / 4).map(|n| new_payment(Sender::Convergegate, n).set("state", state).text() + "\n");
        replicas[0].import("convergegate", lines.collect::<String>().as_bytes()).succeeded();
    }
    let changes = changes / 4 * 4;
    assert_eq!(db.count("deliveries"), changes);

    let started = Instant::now();
    let until = |count| {
        while received.lock().unwrap().distinct < count {
            assert!(started.elapsed() < Duration::from_secs(600), "the backlog did not drain");
            std::thread::sleep(Duration::from_millis(5));
        }
        started.elapsed().as_secs_f64()
    };
    replicas.iter_mut().for_each(Service::restart);
    let half_s = until(changes / 2);
    let killed_mb = replicas[0].peak_mb();
    replicas[0].kill();
    let (most_s, all_s) = (until(changes * 99 / 100), until(changes));
    eventually("the queue is empty", || db.count("deliveries") == 0);
    let Received { repeated, out_of_order, .. } = *received.lock().unwrap();
    println!(
        "{changes} changes: {:.0} a second from two replicas, {:.0} from the survivor; all after {all_s:.0} s",
        changes as f64 * 0.5 / half_s,
        changes as f64 * 0.49 / (most_s - half_s)
    );
    println!(
        "{repeated} repeated, {out_of_order} out of order; peak {killed_mb:.0} and {:.0} MB",
        replicas[1].peak_mb()
    );
    assert_eq!(out_of_order, 0);
}
