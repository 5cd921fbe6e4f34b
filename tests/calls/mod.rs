//! The calls that payhook makes: status calls and forwarding.

mod accounts;
mod convergegate;
pub mod neighbour;
mod pagsmile;
pub mod queue;
mod stand_ins;
mod stripe;

use crate::harness::{Db, Service, wire::Draft};

/// Not serving, so that only a test's own commands make calls.
pub fn migrated(settings: &str) -> Service {
    let s = Service::new(&Db::without_accounts(), settings);
    s.cli(&["migrate"]).succeeded();
    s
}

pub fn import(s: &Service, provider: &str, drafts: impl IntoIterator<Item = Draft>) {
    s.import(provider, drafts.into_iter().map(|draft| draft.text() + "\n").collect::<String>().as_bytes()).succeeded();
}
