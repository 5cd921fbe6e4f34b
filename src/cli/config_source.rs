//! How a command comes by its configuration and its database.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::output::note;
use crate::{
    config::{Config, NO_DATABASE, ReaderConfig},
    dev::Folder,
    service,
    settings::Layers,
    store::Database,
};

/// The file named by `--config`, if any.
pub struct ConfigSource(pub Option<PathBuf>);

impl ConfigSource {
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
        if configured { Ok(config) } else { dev_layers()?.map_or(Ok(config), Config::new) }
    }

    /// For commands that only read, which work without the providers' secrets.
    pub async fn open_to_read(&self) -> Result<(ReaderConfig, Database)> {
        let mut config = ReaderConfig::new(self.layers()?)?;
        let has_accounts = config.accounts.iter().next().is_some() || !config.unreadable_accounts.is_empty();
        if self.0.is_none() && !has_accounts && config.database.is_none() {
            config = dev_layers()?.map_or(Ok(config), ReaderConfig::new)?;
        }
        let database = config.database.clone().context(NO_DATABASE)?;
        database.require_migrated().await?;
        Ok((config, database))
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

/// The settings of `payhook dev`, if it is running.
fn dev_layers() -> Result<Option<Layers>> {
    let Ok(folder) = Folder::locate() else { return Ok(None) };
    let layers = folder.published()?;
    if layers.is_some() {
        note(&format!("No configuration given: using `payhook dev` in {}.", folder.path().display()));
    }
    Ok(layers)
}
