//! A TCP proxy in front of PostgreSQL that can be slow, stall, fall silent, lose an answer, or lead somewhere else.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU16, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

#[derive(Default)]
pub struct Proxy {
    pub port: u16,
    /// Where new connections go.
    pub target: AtomicU16,
    pub stalled: AtomicBool,
    /// Each way.
    pub delay_ms: AtomicU16,
    /// Raising it makes the connections that are open go quiet, with no reset.
    pub silenced_before: AtomicU16,
    /// Commits reach the server, and the connection breaks in place of their answer.
    pub loses_commit_answers: AtomicBool,
}

impl Proxy {
    pub fn start(target: u16) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy =
            Arc::new(Self { port: listener.local_addr().unwrap().port(), target: target.into(), ..Self::default() });
        let shared = proxy.clone();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect(("127.0.0.1", shared.target.load(SeqCst))) else { continue };
                for (from, to) in [(client.try_clone().unwrap(), server.try_clone().unwrap()), (server, client)] {
                    let shared = shared.clone();
                    thread::spawn(move || shared.pump(from, to));
                }
            }
        });
        proxy
    }

    fn pump(&self, mut from: TcpStream, mut to: TcpStream) {
        let mut buffer = vec![0; 65_536];
        let generation = self.silenced_before.load(SeqCst);
        to.set_nodelay(true).unwrap();
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            thread::sleep(Duration::from_millis(self.delay_ms.load(SeqCst).into()));
            if generation != self.silenced_before.load(SeqCst) {
                continue;
            }
            while self.stalled.load(SeqCst) {
                thread::sleep(Duration::from_millis(10));
            }
            let says = |word: &[u8]| buffer[..length].windows(word.len()).any(|window| window == word);
            // Outside a transaction, the answer is a row of store_events: for a new event, or for a duplicate.
            let answers: [&[u8]; 3] = [b"C\0\0\0\x0bCOMMIT", b"\0\x03\0\0\0\x07changes", b"\0\x03\0\0\0\x05event"];
            let lost = self.loses_commit_answers.load(SeqCst) && answers.into_iter().any(says);
            if lost || to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        if generation == self.silenced_before.load(SeqCst) || from.local_addr().is_ok_and(|own| own.port() == self.port)
        {
            let _ = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
        }
    }
}
