//! Real PostgreSQL servers, real payhook processes and stand-in peers, all on loopback.

#![allow(dead_code, unused_imports, reason = "the tests and the load runs each use a part")]

mod cluster;
mod db;
pub mod http;
mod insides;
pub mod peer;
pub mod pooler;
#[path = "../../src/dev/postgres.rs"]
mod postgres;
#[path = "../../src/dev/programs.rs"]
mod programs;
pub mod proxy;
mod service;
mod session;
mod sql;
pub mod wire;

use std::{
    net::TcpListener,
    process::{Child, Command},
    sync::atomic::{AtomicU16, Ordering::Relaxed},
    thread::sleep,
    time::{Duration, Instant},
};

pub use cluster::Cluster;
pub use db::Db;
pub use rustix::process::Signal;
pub use service::{Ran, Service, payhook};
pub use session::Session;

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    let mut rest = Duration::from_millis(5);
    while !holds() {
        assert!(Instant::now() < deadline, "after 60 s, still not true: {what}");
        sleep(rest);
        rest = (rest * 3 / 2).min(Duration::from_millis(40));
    }
}

/// A port that a process can be restarted on. It is below those that the system hands to clients.
pub fn free_port() -> u16 {
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let start = std::process::id() % 200 * 100;
    let mut candidates =
        (0..20_000).map(|_| 10_000 + ((start + u32::from(NEXT.fetch_add(1, Relaxed))) % 20_000) as u16);
    candidates.find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).expect("a free port")
}

/// The usual limit is 1,024.
pub fn allow_many_files() {
    use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
    let Rlimit { current, maximum } = getrlimit(Nofile);
    setrlimit(Nofile, Rlimit { current: current.map(|now| now.max(8192).min(maximum.unwrap_or(u64::MAX))), maximum })
        .unwrap();
}

/// A child that is killed when it is dropped.
pub struct Process(pub Child);

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let program = command.get_program().to_owned();
        Self(command.spawn().unwrap_or_else(|error| panic!("cannot run {program:?}; is it installed? {error}")))
    }

    pub fn signal(&self, signal: Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.0), signal).unwrap();
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        eventually("the process exits", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }

    /// The most memory that it has held. Linux only; `None` once it has exited.
    pub fn peak_mb(&self) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id())).ok()?;
        let kb: f64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
        Some(kb * 1024.0 / 1e6)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}
