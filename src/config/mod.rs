//! Settings: defaults, then the file, then the environment, then validation.

mod layers;
mod section;
mod values;

use std::{net::SocketAddr, time::Duration};

use anyhow::{Context, Result, ensure};
use ipnet::IpNet;
use secrecy::{ExposeSecret, SecretString};

pub use layers::Layers;
pub use section::Section;
pub use values::{parse_age, parse_network};

use crate::{outbound::Destination, providers::Accounts, store::Database};

const MAX_SHUTDOWN_DELAY: Duration = Duration::from_secs(60);

pub struct Config {
    pub server: Server,
    database_url: Option<SecretString>,
    pub prune_after: Option<Duration>,
    pub accounts: Accounts,
    pub destinations: Vec<Destination>,
    /// The accounts are those that `payhook dev` made.
    pub demo: bool,
}

pub struct Server {
    pub listen: SocketAddr,
    pub admin_listen: SocketAddr,
    pub trusted_proxies: Vec<IpNet>,
    pub shutdown_delay: Duration,
}

impl Config {
    pub fn new(layers: Layers) -> Result<Self> {
        let mut root = layers.into_section();
        let mut database = root.section("database")?;
        let fallback = std::env::var("DATABASE_URL").ok().filter(|url| !url.trim().is_empty());
        let config = Self {
            server: Server::new(root.section("server")?)?,
            database_url: database.secret("url")?.or(fallback.map(|url| url.trim().into())),
            prune_after: database.age_or_off("prune_after", None)?,
            accounts: Accounts::new(&mut root)?,
            destinations: (root.section("forward")?.children()?.into_iter())
                .map(|(name, section)| Destination::new(name, section))
                .collect::<Result<_>>()?,
            demo: root.flag("demo", false)?,
        };
        database.finish()?;
        root.finish()?;
        Ok(config)
    }

    pub fn has_database(&self) -> bool {
        self.database_url.is_some()
    }

    /// Does not connect yet.
    pub fn database(&self) -> Result<Database> {
        let url = (self.database_url.as_ref())
            .context("database.url is not set: name a file with --config, or set DATABASE_URL")?;
        Database::new(url.expose_secret()).context("database.url")
    }

    pub fn require_accounts(&self) -> Result<()> {
        ensure!(
            self.accounts.iter().next().is_some(),
            "no account is configured: add one, such as [pagsmile.default] with its secrets, or try `payhook dev`"
        );
        ensure!(!self.demo, "demo: these accounts are for `payhook dev` alone; write a configuration of your own");
        Ok(())
    }
}

impl Server {
    pub fn new(mut section: Section) -> Result<Self> {
        let address = |text: &str| text.parse().ok().context("expected an address and port, such as 127.0.0.1:8080");
        let delay = |text: &str| {
            let delay = parse_age(text)?;
            ensure!(delay <= MAX_SHUTDOWN_DELAY, "the most is 60s");
            Ok(delay)
        };
        let server = Self {
            listen: section.parsed("listen", address)?.unwrap_or(([0, 0, 0, 0], 8080).into()),
            admin_listen: section.parsed("admin_listen", address)?.unwrap_or(([127, 0, 0, 1], 9090).into()),
            trusted_proxies: section.list("trusted_proxies", parse_network)?.unwrap_or_default(),
            shutdown_delay: section.parsed("shutdown_delay", delay)?.unwrap_or_default(),
        };
        section.finish()?;
        Ok(server)
    }

    /// Where a client on this machine reaches `listen`.
    pub fn local_url(&self) -> String {
        match self.listen {
            SocketAddr::V4(any) if any.ip().is_unspecified() => format!("http://127.0.0.1:{}", any.port()),
            SocketAddr::V6(any) if any.ip().is_unspecified() => format!("http://[::1]:{}", any.port()),
            address => format!("http://{address}"),
        }
    }
}
