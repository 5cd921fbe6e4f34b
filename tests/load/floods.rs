//! Strangers press on every limit while a provider goes on posting.

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::{sleep, timeout},
};

use crate::{
    driver::{Client, beside_webhooks, block_on},
    harness::{Cluster, Service, http::Hook, wire::Sender},
};

const DURATION: Duration = Duration::from_secs(15);
const QUOTA_BYTES: u64 = 16 << 20;

struct Flood {
    connections: usize,
    request: Vec<u8>,
    /// The request is only a beginning, and the sender then waits.
    slow: bool,
}

pub fn run() {
    let files = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: Some(files.unwrap_or(8192).min(8192)), maximum: files }).unwrap();
    // They know the token, so each forgery costs a full RSA check.
    let forged = |body: Vec<u8>| Hook { body, ..Sender::Gateway.paid("x").hook() }.bytes();
    let (small, large) = (forged(vec![b'x'; 650]), forged(vec![b'x'; 1 << 20]));
    // The most memory that one connection can hold without the shared budget.
    let padded =
        Hook { body: vec![b'x'; 16 << 10], ..Sender::Gateway.paid("x").hook() }.with("X", &"x".repeat(15_000)).bytes();
    let astray = |bytes| {
        let junk = Hook { body: vec![b'x'; bytes], ..Sender::Gateway.paid("x").hook() };
        junk.at(&junk.path.replace("webhooks", "webhook")).with("X-Forwarded-For", &"x".repeat(2000)).bytes()
    };
    let unsigned = Hook { path: "/x".repeat(4000), headers: Vec::new(), body: vec![b'{'; 16 << 10] }.bytes();
    let slow = |connections, request: &[u8]| Flood { connections, request: request.into(), slow: true };
    let floods = [
        slow(1000, &[&small[..80], &[b'x'; 15_000][..]].concat()),
        slow(1500, &padded[..padded.len() - 1]),
        slow(100, &large[..1_000_000]),
        Flood { connections: 200, request: large, slow: false },
        Flood { connections: 200, request: small, slow: false },
        Flood { connections: 100, request: astray(650), slow: false },
        Flood { connections: 50, request: astray(1 << 20), slow: false },
        Flood { connections: 50, request: unsigned, slow: false },
    ];
    let cluster = Cluster::new("");
    println!("| flood | connections | its requests | peak MB | rejections kept, MB | genuine webhooks | slowest, ms |");
    for (name, range) in [
        ("slow senders", 0..3),
        ("1 MiB bodies", 3..4),
        ("forged signatures", 4..5),
        ("wrong paths", 5..8),
        ("all together", 0..8),
    ] {
        let (service, floods) = (Service::new(&cluster.database(), "").started(), &floods[range]);
        let (requests, genuine, slowest) = beside_webhooks(service.port, || press(service.port, floods));
        let kept = service.db.sql(
            "select coalesce(sum(bytes), 0), coalesce(max(bytes), 0)
             from (select sum(length(body) + coalesce(length(forwarded_for), 0)) as bytes from payhook.rejections group by quota) q",
        );
        let kept: Vec<u64> = kept.split('|').map(|bytes| bytes.parse().unwrap()).collect();
        let (connections, peak_mb): (usize, _) =
            (floods.iter().map(|flood| flood.connections).sum(), service.peak_mb());
        println!(
            "| {name} | {connections} | {requests} | {peak_mb:.0} | {:.1} | {genuine} | {} |",
            kept[0] as f64 / 1e6,
            slowest.as_millis()
        );
        assert!(peak_mb < 256.0 && kept[1] <= QUOTA_BYTES);
        assert!(name != "wrong paths" || service.db.count("rejections where wrong_path is not null") > 0);
        assert_eq!(service.db.count("events"), genuine);
    }
}

fn press(port: u16, floods: &[Flood]) -> u64 {
    let (requests, started) = (Cell::new(0), Instant::now());
    let stranger = async |flood: &Flood| {
        let mut client = Client::new(port);
        while started.elapsed() < DURATION {
            requests.set(requests.get() + 1);
            if !flood.slow {
                client.send(&flood.request).await;
            } else if let Ok(mut stream) = TcpStream::connect(("127.0.0.1", port)).await {
                let _ = (stream.write_all(&flood.request).await, stream.read(&mut [0; 512]).await);
                sleep(Duration::from_millis(250)).await;
            }
        }
    };
    let strangers = floods.iter().flat_map(|flood| (0..flood.connections).map(|_| stranger(flood)));
    block_on(async { timeout(DURATION, join_all(strangers)).await.ok() });
    requests.get()
}
