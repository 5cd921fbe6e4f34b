//! The long commands, `replay` and `prune`, beside live webhooks.

use std::{
    process::Stdio,
    time::{Duration, Instant},
};

use crate::{
    driver::beside_webhooks,
    harness::{Cluster, Process, Service},
    scale,
};

pub fn run(events: usize, options: &str) {
    let cluster = Cluster::new(options);
    let service = Service::new(&cluster.database(), "").started();
    scale::fill(&service, 0..events);
    let db = &service.db;
    assert!(db.count("needs_attention where reason = 'unclear_status'") > 0);
    service.configure("convergegate.default.statuses = { novel = 'succeeded' }");
    for args in [&["replay"][..], &["prune", "--older-than", "0s"]] {
        let ((took, peak_mb), _, slowest) = beside_webhooks(service.port, || command(&service, args));
        println!("payhook {}: {took:.2?}, {peak_mb:.0} MB; slowest webhook meanwhile {slowest:.0?}", args[0]);
    }
    assert_eq!(db.count("needs_attention where reason = 'unclear_status'"), 0);
    assert_eq!(db.count("events where body is not null and provider = 'convergegate'"), 0);
}

/// How long it took, and its peak memory in MB.
pub fn command(service: &Service, args: &[&str]) -> (Duration, f64) {
    let (started, mut peak_mb) = (Instant::now(), 0.0);
    let mut process = Process::spawn(service.command(args).stdout(Stdio::null()));
    while let Some(mb) = process.peak_mb() {
        assert!(started.elapsed() < Duration::from_secs(900));
        peak_mb = mb;
        std::thread::sleep(Duration::from_millis(5));
    }
    assert_eq!(process.exit_code(), Some(0));
    (started.elapsed(), peak_mb)
}
