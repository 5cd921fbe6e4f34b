//! Arguments that several commands take.

use std::{
    ffi::OsStr,
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use clap::{
    Arg, Command,
    builder::{NonEmptyStringValueParser, PossibleValue, TypedValueParser},
};
use encoding_rs::{Encoding, UTF_8};

use crate::{
    files,
    providers::{ALL, Provider},
    store::{
        Database,
        queries::{accounts, orders::Target},
    },
};

/// Narrows a ref that several accounts use.
#[derive(clap::Args)]
pub struct Scope {
    /// Only this provider's: a built-in one, or one that is or was declared.
    #[arg(long, value_parser = provider_parser())]
    pub provider: Option<String>,
    /// Only this account's.
    #[arg(long, value_name = "NAME")]
    pub account: Option<String>,
}

impl Scope {
    pub async fn check(&self, database: &Database) -> Result<()> {
        check_provider(self.provider.as_deref(), database).await
    }

    pub fn target(self, reference: String) -> Target {
        Target { reference, provider: self.provider, account: self.account }
    }
}

/// For commands about what is stored, to which a misspelt name would otherwise look like a provider with no events.
pub async fn check_provider(name: Option<&str>, database: &Database) -> Result<()> {
    let Some(name) = name.filter(|name| ALL.iter().all(|provider| provider.name != *name)) else { return Ok(()) };
    ensure!(
        accounts::is_stored(database, name, None).await?,
        "{name:?} is not a provider: choose among {}, or a declared one that payhook has been started with",
        Vec::from_iter(ALL.iter().map(|provider| provider.slug())).join(", ")
    );
    Ok(())
}

/// Gives a provider's name as it is stored. Declared ones are not known yet, so it takes any, and offers the others.
pub fn provider_parser() -> impl TypedValueParser<Value = String> {
    ProviderName
}

#[derive(Clone)]
struct ProviderName;

impl TypedValueParser for ProviderName {
    type Value = String;

    fn parse_ref(&self, command: &Command, argument: Option<&Arg>, value: &OsStr) -> Result<String, clap::Error> {
        NonEmptyStringValueParser::new().parse_ref(command, argument, value).map(|name| Provider::spelt(&name))
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue>>> {
        Some(Box::new(ALL.iter().map(|provider| PossibleValue::new(provider.slug()))))
    }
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
