//! How a command comes by its configuration and its database.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::output::note;
use crate::{
    config::Config,
    dev::Folder,
    service,
    settings::Layers,
    store::{
        Database, is_denied,
        queries::accounts::{self, IfKnown},
    },
};

/// The file named by `--config`, if any.
pub struct ConfigSource(pub Option<PathBuf>);

impl ConfigSource {
    pub fn load(&self) -> Result<Config> {
        self.checked(self.read()?)
    }

    /// With no file and no account or database in the environment, the settings of `payhook dev`.
    pub fn load_or_dev(&self, needs_database: bool) -> Result<Config> {
        self.checked(self.or_dev(self.read()?, needs_database)?)
    }

    /// For commands that need no secret but the database's, and so pass over a mistake in any other section.
    pub fn load_to_read(&self, sections: &[&str]) -> Result<Config> {
        let mut config = if sections.contains(&"database") { self.or_dev(self.read()?, true)? } else { self.read()? };
        config.mistakes.retain(|mistake| sections.iter().any(|section| mistake.starts_with(section)));
        self.checked(config)
    }

    pub async fn open_to_read(&self) -> Result<(Config, Database)> {
        let config = self.load_to_read(&["database", "server"])?;
        let database = config.database()?;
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

    /// Fails if it has mistakes. When something is wrong or missing, a warning often says why, so those are printed too.
    pub fn checked(&self, mut config: Config) -> Result<Config> {
        if self.0.is_none() && Path::new("payhook.toml").is_file() {
            config.warnings.push("payhook.toml is in this folder, but is read only with --config payhook.toml".into());
        }
        if !config.mistakes.is_empty() || config.accounts.is_empty() || !config.has_database() {
            config.warnings.drain(..).for_each(|warning| note(&format!("warning: {warning}")));
        }
        match &config.mistakes[..] {
            [] => Ok(config),
            [mistake] => bail!("{mistake}"),
            all => {
                all.iter().for_each(|mistake| note(&format!("error: {mistake}")));
                bail!("the configuration has {} mistakes, which are listed above", all.len())
            }
        }
    }

    fn read(&self) -> Result<Config> {
        Ok(Config::new(Layers::default().file(self.0.as_deref())?.environment()))
    }

    fn or_dev(&self, config: Config, needs_database: bool) -> Result<Config> {
        let is_given = self.0.is_some() || !config.accounts.is_empty() || !config.mistakes.is_empty();
        let folder = Folder::locate().ok().filter(|_| !(is_given || needs_database && config.has_database()));
        let Some(layers) = folder.as_ref().map(Folder::published).transpose()?.flatten() else { return Ok(config) };
        self.checked(config)?;
        note("No configuration given: using that of `payhook dev`.");
        Ok(Config::new(layers))
    }
}
