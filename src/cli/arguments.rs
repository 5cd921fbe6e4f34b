//! Arguments that several commands take.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use encoding_rs::{Encoding, UTF_8};

use crate::{
    files,
    providers::{ALL, Provider},
    store::{
        Database,
        queries::{accounts, actions::Actor, orders::Target},
    },
};

/// Narrows a ref that several accounts use.
#[derive(clap::Args)]
pub struct Scope {
    /// Only this provider's, such as pagsmile or payout-gateway.
    #[arg(long, value_parser = provider_name)]
    pub provider: Option<String>,
    /// Only this account's.
    #[arg(long, value_name = "NAME")]
    pub account: Option<String>,
}

impl Scope {
    /// A misspelt name would otherwise look like a provider with no events.
    pub async fn check(&self, database: &Database) -> Result<()> {
        let Some(name) = self.provider.as_ref().filter(|name| ALL.iter().all(|provider| provider.name != *name)) else {
            return Ok(());
        };
        ensure!(
            accounts::is_stored(database, Some(name), None).await?,
            "{name:?} is not a provider: choose among {}, or a declared one that payhook has been started with",
            Vec::from_iter(ALL.iter().map(|provider| provider.slug())).join(", ")
        );
        Ok(())
    }

    pub fn target<'a>(&'a self, reference: &'a str) -> Target<'a> {
        Target { reference, provider: self.provider.as_deref(), account: self.account.as_deref() }
    }
}

/// Whose name goes into the audit.
#[derive(clap::Args)]
pub struct By {
    /// Your name [default: the system's user, else the database role].
    #[arg(long = "by", value_name = "NAME", default_value = system_user(), hide_default_value = true)]
    pub name: String,
}

impl By {
    pub fn actor(&self, database: &Database) -> Actor<'_> {
        Actor { database: database.clone(), name: self.name.trim() }
    }
}

fn system_user() -> String {
    ["SUDO_USER", "USER"].into_iter().flat_map(std::env::var).find(|name| !name.trim().is_empty()).unwrap_or_default()
}

/// Gives a provider's name as it is stored. Declared ones are not known yet, so it takes any.
pub fn provider_name(written: &str) -> Result<String> {
    ensure!(!written.is_empty(), "expected a provider's name, such as pagsmile");
    Ok(Provider::spelt(written))
}

/// A file, or standard input for `-`, through `files::decode`.
pub fn input(path: &Path, encoding: Option<&'static Encoding>) -> Result<impl Read + use<>> {
    let open = || match path == Path::new("-") {
        true => files::decode(Box::new(io::stdin()) as Box<dyn Read>, encoding),
        false => files::decode(Box::new(File::open(path)?) as Box<dyn Read>, encoding),
    };
    open().with_context(|| format!("cannot read {}", path.display()))
}

/// A file of providers' bodies. Their bytes are their identity, so no code page is looked for.
pub fn bodies(path: &Path) -> Result<impl Read + use<>> {
    input(path, Some(UTF_8))
}
