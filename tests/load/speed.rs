//! Rates, as ratios to baselines from the same round, because absolute ones move with the machine.
//!
//! `PAYHOOK_BENCH_BIN` names another build, such as the last release. Each case is then run on that too, in turn.

use std::{path::PathBuf, time::Instant};

use crate::{
    baselines,
    driver::{self, Sent},
    harness::{Cluster, Service, pooler::PgBouncer, wire::Sender},
    median,
    shop::{self, Sink},
    spread,
    traffic::{Traffic, new_payment},
};

struct Case {
    name: &'static str,
    traffic: Traffic,
    connections: usize,
    setup: Setup,
}

#[derive(Clone, Copy, PartialEq)]
enum Setup {
    Plain,
    /// Every order is registered beforehand, and the clock runs until the application has every change.
    Shop,
    /// It is all sent once before the clock starts.
    Repeated,
    TwoReplicas,
    Pooled,
}

struct Measured {
    sent: Sent,
    against_other: Option<f64>,
    peak_mb: f64,
    wal_bytes: f64,
    stored_bytes: f64,
}

/// On a virtual machine, the share of CPU time that the host gave to others. It moves the ratios.
struct Stolen(Option<(u64, u64)>);

impl Stolen {
    fn from_now() -> Self {
        let stat = std::fs::read_to_string("/proc/stat").unwrap_or_default();
        let ticks: Vec<u64> = stat.split_whitespace().skip(1).take(8).filter_map(|ticks| ticks.parse().ok()).collect();
        Self(ticks.get(7).map(|stolen| (*stolen, ticks.iter().sum())))
    }
}

impl std::fmt::Display for Stolen {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Some((then, now)) = self.0.zip(Self::from_now().0) else { return Ok(()) };
        write!(f, ", {}% of CPU time stolen", 100 * (now.0 - then.0) / (now.1 - then.1))
    }
}

fn cases(events: usize, only: &str) -> Vec<Case> {
    let new = |sender, count| Traffic::new(0..count, |n| new_payment(sender, n));
    let hot = |n| Sender::Pagsmile.paid("hot").set("timestamp", n).set("amount", n);
    type Make<'a> = &'a dyn Fn() -> Traffic;
    let cases: [(_, Make<'_>, _, _); 12] = [
        ("shop", &|| Traffic::lifecycles(events), 64, Setup::Shop),
        ("lifecycles", &|| Traffic::lifecycles(events), 64, Setup::Plain),
        ("lifecycles behind PgBouncer", &|| Traffic::lifecycles(events), 64, Setup::Pooled),
        ("Pagsmile", &|| new(Sender::Pagsmile, events), 64, Setup::Plain),
        ("Convergegate", &|| new(Sender::Convergegate, events), 64, Setup::Plain),
        ("PIS", &|| new(Sender::Pis, events), 64, Setup::Plain),
        ("payout gateway (RSA)", &|| new(Sender::Gateway, events / 2), 64, Setup::Plain),
        ("mix with refunds and repeats", &|| Traffic::mixed(events / 2), 64, Setup::Plain),
        ("all duplicates", &|| new(Sender::Convergegate, events), 64, Setup::Repeated),
        ("one hot order", &|| Traffic::new(0..events, hot), 64, Setup::Plain),
        ("one lone client", &|| new(Sender::Convergegate, events / 25), 1, Setup::Plain),
        ("two replicas", &|| new(Sender::Convergegate, events), 64, Setup::TwoReplicas),
    ];
    let chosen = cases.into_iter().filter(|(name, ..)| only.split(',').any(|part| name.contains(part)));
    chosen.map(|(name, make, connections, setup)| Case { name, traffic: make(), connections, setup }).collect()
}

pub fn run(events: usize, rounds: u8, only: &str, options: &str) {
    let (cluster, cases) = (Cluster::new(options), cases(events, only));
    let for_webhook = Traffic::new(0..events / 25, |n| new_payment(Sender::Convergegate, n));
    let other = std::env::var_os("PAYHOOK_BENCH_BIN").map(PathBuf::from);
    let round = |round| {
        let stolen = Stolen::from_now();
        let single = baselines::pgbench(&cluster, 1, [16, 64]);
        let others = [single, baselines::pgbench(&cluster, 64, [2, 4]), baselines::webhook(&for_webhook.requests)];
        let measured: Vec<_> = cases
            .iter()
            .map(|case| {
                let of_other = || other.as_ref().map(|binary| measure(&cluster, case, Some(binary)).sent.per_s);
                let first = if round % 2 == 0 { of_other() } else { None };
                let ours = measure(&cluster, case, None);
                Measured { against_other: first.or_else(of_other).map(|theirs| ours.sent.per_s / theirs), ..ours }
            })
            .collect();
        let ratios: Vec<_> = measured.iter().map(|case| case.sent.per_s / single).collect();
        eprintln!("round {round} of {rounds}: {single:.0} commits a second, ratios {ratios:.1?}{stolen}");
        (others, measured)
    };
    let rounds: Vec<_> = (1..=rounds).map(round).collect();

    println!(
        "| case | a second | against a commit per event | p99, ms | peak MB | WAL bytes | stored bytes | against the other build |"
    );
    let names = ["PostgreSQL alone, a commit per event", "PostgreSQL alone, batches of 64", "adnanh/webhook"];
    for (n, name) in names.into_iter().enumerate() {
        let (rate, ratio) = (median(rounds.iter().map(|r| r.0[n])), median(rounds.iter().map(|r| r.0[n] / r.0[0])));
        println!("| {name} | {rate:.0} | {ratio:.2} | | | | | |");
    }
    for (n, case) in cases.iter().enumerate() {
        let of = |figure: fn(&Measured) -> f64| median(rounds.iter().map(|round| figure(&round.1[n])));
        println!(
            "| {} | {:.0} | {:.2} | {:.1} | {:.0} | {:.0} | {:.0} | {} |",
            case.name,
            of(|m| m.sent.per_s),
            median(rounds.iter().map(|round| round.1[n].sent.per_s / round.0[0])),
            of(|m| m.sent.p99_ms),
            of(|m| m.peak_mb),
            of(|m| m.wal_bytes),
            of(|m| m.stored_bytes),
            spread(rounds.iter().filter_map(|round| round.1[n].against_other).collect()),
        );
    }
}

fn measure(cluster: &Cluster, case: &Case, binary: Option<&PathBuf>) -> Measured {
    let db = &cluster.database();
    let replicas = if case.setup == Setup::TwoReplicas { 2 } else { 1 };
    let pooler = (case.setup == Setup::Pooled).then(|| PgBouncer::start(db));
    let sink = (case.setup == Setup::Shop).then(Sink::start);
    let settings = sink.as_ref().map(Sink::settings).unwrap_or_default();
    let replica = |_| {
        let mut replica =
            Service::new(&pooler.as_ref().map_or(db.clone(), |pooler| db.through(pooler.port)), &settings);
        replica.binary = binary.cloned();
        replica.started()
    };
    let replicas: Vec<_> = (0..replicas).map(replica).collect();
    let ports: Vec<_> = replicas.iter().map(|replica| replica.port).collect();
    let requests = &case.traffic.requests;
    if case.setup == Setup::Repeated {
        driver::send(&ports, case.connections, requests);
    } else if case.setup == Setup::Shop {
        shop::register_at_once(db, requests.len() / 2);
        shop::wait_until_idle(db);
    }
    let used = || {
        let used = db.sql("checkpoint; select pg_current_wal_lsn() - '0/0', pg_database_size(current_database())");
        used.split('|').map(|bytes| bytes.parse().unwrap()).collect::<Vec<f64>>()
    };
    let (before, started) = (used(), Instant::now());
    let mut sent = driver::send(&ports, case.connections, requests);
    if let Some(sink) = sink {
        sink.wait_for_all(db);
        sent.per_s = requests.len() as f64 / started.elapsed().as_secs_f64();
    }
    let [wal_bytes, stored_bytes] = {
        let after = used();
        [0, 1].map(|n| (after[n] - before[n]) / requests.len() as f64)
    };
    case.traffic.assert_stored(db, "0");
    Measured {
        sent,
        against_other: None,
        peak_mb: replicas.iter().map(Service::peak_mb).fold(0.0, f64::max),
        wal_bytes,
        stored_bytes,
    }
}

/// Two servers are filled, then measured in turns, so that the machine's mood touches both alike.
pub fn growth(events: usize, only: &str, options: &str) {
    println!("| route | a second from {} stored | from {events} | kept |", events / 10);
    // Convergegate's ids are random, which is the worst case for an index.
    let sender = if only == "Pagsmile" { Sender::Pagsmile } else { Sender::Convergegate };
    let send = |service: &Service, numbers, connections| {
        let traffic = Traffic::new(numbers, |n| new_payment(sender, n));
        let last = service.db.sql("select coalesce(max(id), 0) from payhook.events");
        let sent = driver::send(&[service.port], connections, &traffic.requests);
        traffic.assert_stored(&service.db, &last);
        sent.per_s
    };
    let (clusters, tenth) = ([0, 1].map(|_| Cluster::new(options)), events / 10);
    let [small, large] = [(&clusters[0], 1), (&clusters[1], 10)].map(|(cluster, tenths)| {
        let service = Service::new(&cluster.database(), "").started();
        for n in 0..tenths {
            send(&service, n * tenth..(n + 1) * tenth, 512);
        }
        // So that autovacuum's catching up falls in neither measurement.
        service.db.sql("vacuum analyze");
        service
    });
    let turn = |n: usize| {
        [&small, &large].map(|service| send(service, events + n * tenth / 7..events + (n + 1) * tenth / 7, 64))
    };
    let turns: Vec<_> = (0..7).map(turn).collect();
    let [few, many] = [0, 1].map(|side| median(turns.iter().map(|turn| turn[side])));
    println!(
        "| {sender:?} | {few:.0} | {many:.0} | {:.0}% |",
        median(turns.iter().map(|turn| 100.0 * turn[1] / turn[0]))
    );
}
