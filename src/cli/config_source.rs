//! How a command comes by its configuration and its database.

use std::{
    env,
    path::{Path, PathBuf},
};

use anyhow::{Context, Error, Result, anyhow};

use super::output::note;
use crate::{
    config::{Config, NO_DATABASE, ReaderConfig},
    dev::Folder,
    files, service,
    settings::{Layers, Mistakes},
    store::{
        Database,
        fitness::role::is_denied,
        queries::accounts::{self, IfKnown},
    },
};

/// The file named by `--config`, if any.
pub struct ConfigSource(pub Option<PathBuf>);

impl ConfigSource {
    pub fn layers(&self) -> Result<Layers> {
        Layers::default().file(self.0.as_deref())?.environment()
    }

    pub fn load(&self) -> Result<Config> {
        let mut config = Config::new(self.layers()?).map_err(|error| self.list_mistakes(error))?;
        let is_incomplete = !config.has_database() || config.accounts.iter().next().is_none();
        config.warnings.extend(self.overlooked(is_incomplete));
        Ok(config)
    }

    /// With no file and no account or database in the environment, the settings of `payhook dev`.
    pub fn load_or_dev(&self, needs_database: bool) -> Result<Config> {
        let mut config = self.load()?;
        let has_accounts = config.accounts.iter().next().is_some();
        if !has_accounts {
            warn(config.warnings.drain(..));
        }
        let configured = self.0.is_some() || has_accounts || (needs_database && config.has_database());
        if configured { Ok(config) } else { dev_layers()?.map_or(Ok(config), Config::new) }
    }

    /// For commands that only read, which work without the providers' secrets.
    pub async fn open_to_read(&self) -> Result<(ReaderConfig, Database)> {
        let mut config = ReaderConfig::new(self.layers()?).map_err(|error| self.list_mistakes(error))?;
        if config.database.is_none() {
            warn(config.warnings.drain(..).chain(self.overlooked(true)));
            if self.0.is_none() && config.accounts.iter().next().is_none() && config.unreadable_accounts.is_empty() {
                config = dev_layers()?.map_or(Ok(config), ReaderConfig::new)?;
            }
        }
        let database = config.database.clone().context(NO_DATABASE)?;
        database.require_migrated().await.map_err(|error| match is_denied(&error) {
            true => error.context(
                "this role has no access yet: have the schema's owner run `payhook migrate`, and \
                 select payhook.grant_access('ROLE', 'reader')",
            ),
            false => error,
        })?;
        Ok((config, database))
    }

    /// For commands that work on what is stored.
    pub async fn open(&self) -> Result<(Config, Database)> {
        let config = self.load_or_dev(true)?;
        let database = config.database()?;
        database.require_migrated().await?;
        accounts::refuse_renamed(&database, &config.accounts).await?;
        Ok((config, database))
    }

    /// For commands that can add to the change feed.
    pub async fn open_to_write(&self) -> Result<(Config, Database)> {
        let (config, database) = self.open().await?;
        service::register(&config, &database, IfKnown::Keep).await?;
        Ok((config, database))
    }

    /// Names the files in the current folder that a person may think payhook reads. `is_incomplete` says that
    /// something is missing, which any variable in `.env` could explain.
    pub fn overlooked(&self, is_incomplete: bool) -> Vec<String> {
        let mut found = Vec::new();
        if self.0.is_none() && Path::new("payhook.toml").is_file() {
            found.push("payhook.toml is in this folder, but is read only with --config payhook.toml".to_owned());
        }
        let is_unset_setting = |line: &str| {
            let name = line.trim().trim_start_matches("export ").split('=').next().unwrap_or_default().trim();
            (name.starts_with("PAYHOOK__") || name == "PAYHOOK_CONFIG") && env::var_os(name).is_none()
        };
        let dotenv = Path::new(".env");
        let has_settings = || files::read_file(dotenv).is_ok_and(|text| text.lines().any(is_unset_setting));
        if dotenv.is_file() && (is_incomplete || has_settings()) {
            found.push(
                ".env is in this folder, but payhook does not read it: first run `set -a; . ./.env; set +a`".into(),
            );
        }
        found
    }

    /// Gives each of several mistakes a line of its own.
    fn list_mistakes(&self, error: Error) -> Error {
        let Mistakes { mut mistakes, warnings } = match error.downcast() {
            Ok(mistakes) => mistakes,
            Err(error) => Mistakes { mistakes: vec![crate::text::causes(&error)], warnings: Vec::new() },
        };
        warn(warnings.into_iter().chain(self.overlooked(mistakes.iter().any(|text| text.contains("variable")))));
        if mistakes.len() == 1 {
            return anyhow!(mistakes.remove(0));
        }
        mistakes.iter().for_each(|mistake| note(&format!("error: {mistake}")));
        anyhow!("the configuration has {} mistakes, which are listed above", mistakes.len())
    }
}

fn warn(warnings: impl Iterator<Item = String>) {
    warnings.for_each(|warning| note(&format!("warning: {warning}")));
}

/// The settings of `payhook dev`, if it has run.
fn dev_layers() -> Result<Option<Layers>> {
    let Ok(folder) = Folder::locate() else { return Ok(None) };
    let layers = folder.published()?;
    if layers.is_some() {
        note(&format!("No configuration given: using `payhook dev` in {}.", folder.path().display()));
    }
    Ok(layers)
}
