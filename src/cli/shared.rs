//! What several commands need: their settings, common arguments, and ways to speak to a person.

use std::{
    fs::File,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{
    config::{Config, Layers},
    dev::Folder,
    providers::{self, Provider},
    service,
    store::{Database, orders::Target},
    text,
};

/// The file named by `--config`, if any.
pub struct Settings(pub Option<PathBuf>);

impl Settings {
    pub fn layers(&self) -> Result<Layers> {
        Layers::default().file(self.0.as_deref())?.environment()
    }

    pub fn load(&self) -> Result<Config> {
        Config::new(self.layers()?)
    }

    /// With no file and no account or database in the environment, the settings of `payhook dev`.
    pub fn load_or_dev(&self, needs_database: bool) -> Result<Config> {
        let config = self.load()?;
        let configured =
            self.0.is_some() || config.accounts.iter().next().is_some() || (needs_database && config.has_database());
        let Some(folder) = Folder::locate().ok().filter(|_| !configured) else { return Ok(config) };
        let Some(layers) = folder.published()? else { return Ok(config) };
        note(&format!("No configuration given: using `payhook dev` in {}.", folder.path().display()));
        Config::new(layers)
    }

    /// For commands that work on what is stored.
    pub async fn open(&self) -> Result<(Config, Database)> {
        let config = self.load_or_dev(true)?;
        let database = config.database()?;
        database.require_migrated().await?;
        Ok((config, database))
    }

    /// For commands that can add to the change feed.
    pub async fn open_to_write(&self) -> Result<(Config, Database)> {
        let (config, database) = self.open().await?;
        service::register_destinations(&config, &database).await?;
        Ok((config, database))
    }
}

/// Narrows a ref that several accounts use.
#[derive(clap::Args)]
pub struct Scope {
    /// Only this provider's orders.
    #[arg(long, value_parser = provider_parser(), ignore_case = true)]
    provider: Option<&'static Provider>,
    /// Only this account's orders.
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
}

impl Scope {
    pub fn target(self, reference: String) -> Target {
        Target { reference, provider: self.provider, account: self.account }
    }
}

pub fn provider_parser() -> impl TypedValueParser<Value = &'static Provider> {
    let names = providers::ALL.iter().map(|provider| PossibleValue::new(provider.slug()).alias(provider.name));
    PossibleValuesParser::new(names).try_map(|name| Provider::named(&name).ok_or("not a provider"))
}

/// A file, or standard input for `-`, as UTF-8.
pub fn input(path: &Path) -> Result<impl Read> {
    let open = || match path == Path::new("-") {
        true => text::decode(Box::new(io::stdin()) as Box<dyn Read>),
        false => text::decode(Box::new(File::open(path)?) as Box<dyn Read>),
    };
    open().with_context(|| format!("cannot read {}", path.display()))
}

/// One line on standard error.
pub fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{}", text::printable(line));
}

/// Shown only on a terminal, and cleared when dropped.
pub fn progress(unit: &str, total: Option<u64>) -> Result<ProgressBar> {
    let bar = total.map_or("", |_| " {wide_bar} {eta}");
    let style = ProgressStyle::with_template(&format!("{{spinner}} {{human_pos}} {unit}{bar}"))?;
    Ok(ProgressBar::new(total.unwrap_or(u64::MAX)).with_style(style).with_finish(ProgressFinish::AndClear))
}
