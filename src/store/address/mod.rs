//! Where PostgreSQL is and how to reach it: the settings `database.url` and `database.pooled`.
//!
//! `url` takes the text apart, `parameters` decides what each part means, `tls` turns that into a level of
//! protection, and `server` opens one connection. This file chooses among the servers.

mod parameters;
mod server;
#[cfg(test)]
mod tests;
mod tls;
mod tunnel;
mod url;

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use anyhow::{Context, Error, Result, anyhow};
use futures_util::{StreamExt, stream::FuturesUnordered};
use sqlx::{PgConnection, postgres::PgConnectOptions};
use tokio::time::timeout;

use self::{parameters::Parameters, server::Server};
use crate::{settings::Section, text};

/// How long one server is tried alone. A server that is gone may never answer, and a webhook cannot wait for it.
const HEAD_START: Duration = Duration::from_millis(300);

#[derive(Clone)]
pub struct Address {
    servers: Arc<[Server]>,
    /// Which of them took the last connection. It is tried first.
    latest: Arc<AtomicUsize>,
    /// Nothing may rely on a session, because of a pooler that cannot be told from a server.
    pub(super) declared_pooled: bool,
}

impl Address {
    /// From the section `[database]`, or else from `DATABASE_URL`.
    pub fn configured(section: &mut Section) -> Option<Self> {
        let (pooled, is_set) = (section.flag("pooled") == Some(true), section.has("url"));
        let read = |url: &str| Self::read(url.trim(), &variable);
        let (address, warnings) = match section.secret_as("url", read) {
            None if !is_set => section.note(read(&variable("DATABASE_URL")?).context("database.url"))?,
            configured => configured?,
        };
        warnings.iter().for_each(|warning| section.warn("url", warning));
        Some(Self { declared_pooled: address.declared_pooled || pooled, ..address })
    }

    pub fn parse(url: &str) -> Result<Self> {
        Ok(Self::read(url, &variable)?.0)
    }

    /// Also returns the warnings.
    fn read(url: &str, environment: &dyn Fn(&str) -> Option<String>) -> Result<(Self, Vec<String>)> {
        let mut parameters = Parameters::new(url, environment)?;
        let protection = tls::Protection::asked_by(&mut parameters)?;
        let address = Self {
            servers: Server::all(&mut parameters, &protection)?.into(),
            latest: Arc::default(),
            declared_pooled: parameters.declares_a_pooler(),
        };
        Ok((address, parameters.finish(url.contains("?password=") || url.contains("&password="))?))
    }

    /// Connects to the first server that answers and is of the kind that the URL asks for.
    pub(super) async fn connect(&self, adjust: impl Fn(PgConnectOptions) -> PgConnectOptions) -> Result<PgConnection> {
        let (count, first) = (self.servers.len(), self.latest.load(Relaxed));
        let mut untried = (first..count).chain(0..first);
        let (mut tries, mut failures) = (FuturesUnordered::new(), Vec::new());
        loop {
            if let Some(index) = untried.next() {
                let server = &self.servers[index];
                let options = adjust(server.options.clone());
                tries.push(async move { (index, server.connect(options).await) });
            }
            match timeout(HEAD_START, tries.next()).await {
                Ok(Some((index, Ok(connection)))) => {
                    self.latest.store(index, Relaxed);
                    return Ok(connection);
                }
                Ok(Some((index, Err(error)))) => failures.push((self.servers[index].to_string(), error)),
                Ok(None) => return Err(unreachable_servers(failures)),
                Err(_still_waiting) => {}
            }
        }
    }
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.trim().is_empty())
}

/// Names every server's failure. One of sqlx's stays the cause, so that a caller can tell whether to wait.
fn unreachable_servers(mut failures: Vec<(String, Error)>) -> Error {
    failures.sort_by_key(|(_, error)| error.is::<sqlx::Error>());
    let Some((server, cause)) = failures.pop() else { return anyhow!("database.url names no server") };
    let others: String =
        failures.iter().map(|(server, error)| format!("{server} ({}), nor at ", text::causes(error))).collect();
    cause.context(format!("cannot connect to PostgreSQL at {others}{server} (check database.url)"))
}
