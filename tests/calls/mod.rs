//! The calls that payhook makes: status calls and forwarding.

mod accounts;
mod convergegate;
mod neighbour;
mod pagsmile;
mod queue;
mod stand_ins;

use std::{
    io::{BufRead, BufReader, Write},
    process::{ChildStdout, Stdio},
};

use crate::harness::{Db, Process, Service, peer::Peer, wire::Draft};

/// Someone else's transaction. It stays open until it is ended or dropped.
pub struct Transaction(Process, BufReader<ChildStdout>);

impl Transaction {
    pub fn begin(db: &Db, sql: &str) -> Self {
        let mut psql = Process::spawn(db.psql().stdout(Stdio::piped()));
        let output = BufReader::new(psql.0.stdout.take().unwrap());
        let mut transaction = Self(psql, output);
        transaction.run(&format!("begin; {sql}"));
        transaction
    }

    pub fn run(&mut self, sql: &str) {
        writeln!(self.0.0.stdin.as_mut().unwrap(), "{sql};\n\\echo done").unwrap();
        assert!((&mut self.1).lines().any(|line| line.unwrap() == "done"), "this failed: {sql}");
    }
}

/// Not serving, so that only a test's own commands make calls.
fn migrated(settings: &str) -> Service {
    let s = Service::new(&Db::new(), settings);
    s.cli(&["migrate"]).succeeded();
    s
}

fn import(s: &Service, provider: &str, drafts: impl IntoIterator<Item = Draft>) {
    s.import(provider, drafts.into_iter().map(|draft| draft.text() + "\n").collect::<String>().as_bytes()).succeeded();
}

fn forwarding_to(shop: &Peer) -> String {
    format!("[forward.shop]\nurl = '{}'\nsecrets = ['whsec_bmV3LXNlY3JldC1vZi0yNC1ieXRlcy4h']\n", shop.url)
}
