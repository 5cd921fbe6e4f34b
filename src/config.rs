//! The whole configuration. Each part declares its own settings, and this file gathers them.

use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::{
    api::Client,
    console::{SignOn, User},
    http::ServerSettings,
    jobs::{forwarding::Destination, status_calls::Caller},
    providers::Accounts,
    settings::{Layers, Notes, Section, parse_retention},
    store::{Address, Database},
};

const NO_DATABASE: &str = "database.url is not set: name a file with --config, or set DATABASE_URL";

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
    pub mistakes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Config {
    /// What is wrong is left out, and is among its `mistakes`.
    pub fn new(layers: Layers) -> Self {
        let (config, Notes { mistakes, warnings, .. }) = layers.read(Self::read);
        Self { mistakes, warnings, ..config }
    }

    fn read(root: &mut Section) -> Self {
        let (mut database, mut callers) = (root.section("database"), Vec::new());
        let accounts = Accounts::new(root, |account, section| {
            let caller = Caller::new(account, section);
            callers.extend(section.note(caller).flatten());
        });
        let retention = |text: &str| (!text.eq_ignore_ascii_case("off")).then(|| parse_retention(text)).transpose();
        Self {
            server: ServerSettings::new(root.section("server")),
            database: Address::configured(&mut database),
            prune_after: database.parsed("prune_after", retention).flatten(),
            accounts,
            callers,
            destinations: root.section("forward").each(Destination::new),
            console_users: root.section("console").each(User::new),
            sign_on: SignOn::configured(root),
            api_clients: Client::all(root.section("api")),
            demo: root.flag("demo").unwrap_or(false),
            mistakes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn has_database(&self) -> bool {
        self.database.is_some()
    }

    /// Does not connect yet.
    pub fn database(&self) -> Result<Database> {
        self.database.clone().map(Database::new).context(NO_DATABASE)
    }

    pub fn require_accounts(&self) -> Result<()> {
        let advice = "add one, such as [pagsmile.default] with its secrets, or try `payhook dev`";
        ensure!(!self.accounts.is_empty(), "no account is configured: {advice}");
        ensure!(!self.demo, "demo: these accounts are for `payhook dev` alone; write a configuration of your own");
        Ok(())
    }
}
