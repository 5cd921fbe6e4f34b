//! The whole configuration. Each part declares its own settings, and this file gathers them.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use ipnet::IpNet;
use jiff::tz::TimeZone;

use crate::{
    api::Client,
    console::{SignOn, User},
    http::ServerSettings,
    jobs::{forwarding::Destination, status_calls::Caller},
    providers::Accounts,
    settings::{Layers, Section, parse_retention},
    store::{Address, Database},
};

pub const NO_DATABASE: &str = "database.url is not set: name a file with --config, or set DATABASE_URL";

pub struct Config {
    pub server: ServerSettings,
    database: Option<Address>,
    pub prune_after: Option<Duration>,
    pub accounts: Accounts,
    /// One for each account that has a `status_url`.
    pub callers: Vec<Caller>,
    pub destinations: Vec<Destination>,
    /// With none, and no `sign_on`, there is no console.
    pub console_users: Vec<User>,
    pub sign_on: Option<SignOn>,
    /// With none, there is no API.
    pub api_clients: Vec<Client>,
    /// The accounts are those that `payhook dev` made.
    pub demo: bool,
    pub warnings: Vec<String>,
}

/// What the commands that only read take from the configuration. They need no secret but the database's.
pub struct ReaderConfig {
    pub database: Option<Database>,
    /// Those whose secrets could be read.
    pub accounts: Accounts,
    /// The titles of the others.
    pub unreadable_accounts: Vec<String>,
    pub trusted_proxies: Vec<IpNet>,
    pub time_zone: TimeZone,
    pub warnings: Vec<String>,
}

impl ReaderConfig {
    pub fn new(layers: Layers) -> Result<Self> {
        let mut root = layers.into_section();
        let (accounts, unreadable_accounts) = Accounts::readable(&mut root);
        let mut server = root.section("server")?;
        Ok(Self {
            database: Address::configured(&mut root.section("database")?)?.map(Database::new),
            accounts,
            unreadable_accounts,
            trusted_proxies: ServerSettings::trusted_proxies(&mut server)?,
            time_zone: ServerSettings::time_zone(&mut server)?,
            warnings: root.journal.close().unwrap_or_else(|mistakes| vec![mistakes.to_string()]),
        })
    }
}

impl Config {
    /// Fails with every mistake that it finds, as `Mistakes`.
    pub fn new(layers: Layers) -> Result<Self> {
        let root = layers.into_section();
        let journal = root.journal.gather();
        let config = journal.tolerate(Self::read(root).map(Some))?;
        let warnings = journal.close()?;
        Ok(Self { warnings, ..config.context("the configuration cannot be read")? })
    }

    fn read(mut root: Section) -> Result<Self> {
        let journal = root.journal.clone();
        let (mut database, mut callers) = (root.section("database")?, Vec::new());
        let accounts = Accounts::new(&mut root, |account, section| {
            callers.extend(Caller::new(account, section)?);
            Ok(())
        })?;
        let retention = |text: &str| (!text.eq_ignore_ascii_case("off")).then(|| parse_retention(text)).transpose();
        let config = Self {
            server: ServerSettings::new(root.section("server")?)?,
            database: journal.tolerate(Address::configured(&mut database))?,
            prune_after: database.parsed("prune_after", retention)?.flatten(),
            accounts,
            callers,
            destinations: root.section("forward")?.each(Destination::new)?,
            console_users: root.section("console")?.each(User::new)?,
            sign_on: SignOn::configured(&mut root)?,
            api_clients: Client::all(root.section("api")?)?,
            demo: root.flag("demo", false)?,
            warnings: Vec::new(),
        };
        database.finish()?;
        root.finish()?;
        Ok(config)
    }

    pub fn has_database(&self) -> bool {
        self.database.is_some()
    }

    /// Does not connect yet.
    pub fn database(&self) -> Result<Database> {
        let address = self.database.clone();
        address.map(Database::new).with_context(|| self.with_warnings(NO_DATABASE))
    }

    pub fn require_accounts(&self) -> Result<()> {
        ensure!(
            self.accounts.iter().next().is_some(),
            self.with_warnings(
                "no account is configured: add one, such as [pagsmile.default] with its secrets, or try `payhook dev`"
            )
        );
        ensure!(!self.demo, "demo: these accounts are for `payhook dev` alone; write a configuration of your own");
        Ok(())
    }

    /// When something is missing, a warning often says why.
    fn with_warnings(&self, problem: &str) -> String {
        self.warnings.iter().fold(problem.to_owned(), |text, warning| format!("{text}. Note that {warning}"))
    }
}
