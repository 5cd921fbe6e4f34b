//! The sender: many keep-alive connections on one thread, each with one request under way.

use std::{
    io,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::{sleep, timeout},
};

use crate::harness::{http, wire::Sender};

/// The longest is `failover`, which on two cores needs about twenty minutes to send its events.
pub const RUN_LIMIT: Duration = Duration::from_secs(3600);

pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(work)
}

/// Reconnects as needed.
pub struct Client {
    port: u16,
    stream: Option<TcpStream>,
    buffer: Vec<u8>,
}

impl Client {
    pub fn new(port: u16) -> Self {
        Self { port, stream: None, buffer: Vec::with_capacity(1024) }
    }

    /// The answer's status, if there was one within 10 s.
    pub async fn send(&mut self, request: &[u8]) -> Option<u16> {
        let status = timeout(Duration::from_secs(10), self.exchange(request)).await.ok().and_then(Result::ok);
        if !matches!(status, Some(200 | 401)) {
            self.stream = None;
        }
        status
    }

    async fn exchange(&mut self, request: &[u8]) -> io::Result<u16> {
        let stream = match &mut self.stream {
            Some(stream) => stream,
            empty => empty.insert(TcpStream::connect(("127.0.0.1", self.port)).await?),
        };
        stream.write_all(request).await?;
        self.buffer.clear();
        while stream.read_buf(&mut self.buffer).await? > 0 {
            let Some((head, body)) = str::from_utf8(&self.buffer).unwrap().split_once("\r\n\r\n") else { continue };
            let length = head.split_once("ength: ").map_or("0", |(_, rest)| rest.lines().next().unwrap());
            if body.len() >= length.parse().unwrap() {
                return Ok(head[9..12].parse().unwrap());
            }
        }
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}

/// Lets another thread pace a run.
pub struct Pace {
    pub taken: AtomicUsize,
    pub allowed: AtomicUsize,
}

pub struct Sent {
    pub per_s: f64,
    pub p99_ms: f64,
    pub retries: usize,
}

/// Every request must get a 200 at the first try.
pub fn send(ports: &[u16], connections: usize, requests: &[Vec<u8>]) -> Sent {
    let sent = send_paced(ports, connections, requests, &Pace { taken: 0.into(), allowed: usize::MAX.into() });
    assert_eq!(sent.retries, 0, "some requests got no 200");
    sent
}

/// Sends each request until it gets a 200, as a provider would, and never again after that.
/// A retry goes to the next port, as it may behind a load balancer.
pub fn send_paced(ports: &[u16], connections: usize, requests: &[Vec<u8>], pace: &Pace) -> Sent {
    let (started, retries) = (Instant::now(), AtomicUsize::new(0));
    let pause = async |ms| {
        assert!(started.elapsed() < RUN_LIMIT, "the run did not end in time");
        sleep(Duration::from_millis(ms)).await;
    };
    let connection = async |mut n: usize| {
        let (mut client, mut latencies) = (Client::new(ports[n % ports.len()]), Vec::new());
        loop {
            while pace.taken.load(Relaxed) >= pace.allowed.load(Relaxed) {
                pause(2).await;
            }
            let Some(request) = requests.get(pace.taken.fetch_add(1, Relaxed)) else { return latencies };
            let began = Instant::now();
            while client.send(request).await != Some(200) {
                retries.fetch_add(1, Relaxed);
                n += 1;
                client = Client::new(ports[n % ports.len()]);
                pause(100).await;
            }
            latencies.push(began.elapsed());
        }
    };
    let mut latencies = block_on(join_all((0..connections).map(connection))).concat();
    let per_s = requests.len() as f64 / started.elapsed().as_secs_f64();
    latencies.sort();
    Sent { per_s, p99_ms: latencies[latencies.len() * 99 / 100].as_secs_f64() * 1e3, retries: retries.into_inner() }
}

/// Does `work` while a provider posts up to 20 webhooks a second, each on a new connection.
/// Asserts that each got a 200 within 3 s, and returns how many there were and the slowest.
pub fn beside_webhooks<T>(port: u16, work: impl FnOnce() -> T) -> (T, usize, Duration) {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let (done, started) = (AtomicBool::new(false), Instant::now());
    std::thread::scope(|scope| {
        let provider = scope.spawn(|| {
            let mut waits = Vec::new();
            while (waits.is_empty() || !done.load(Relaxed)) && started.elapsed() < RUN_LIMIT {
                let request = Sender::Gateway.paid(&format!("live-{}", NEXT.fetch_add(1, Relaxed))).hook().bytes();
                let began = Instant::now();
                assert_eq!(http::exchange(port, &request).unwrap().code(), "200");
                waits.push(began.elapsed());
                std::thread::sleep(Duration::from_millis(50));
            }
            waits
        });
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        done.store(true, Relaxed);
        let waits = provider.join().unwrap();
        let slowest = *waits.iter().max().unwrap();
        assert!(slowest < Duration::from_secs(3), "a genuine webhook waited {slowest:?}");
        (result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)), waits.len(), slowest)
    })
}
