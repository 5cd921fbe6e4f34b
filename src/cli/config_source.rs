//! How a command comes by its configuration and its database.

use std::path::PathBuf;

use anyhow::Result;

use super::output::note;
use crate::{config::Config, dev::Folder, service, settings::Layers, store::Database};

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
