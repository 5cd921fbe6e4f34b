//! What `payhook dev` keeps in its folder: a private PostgreSQL, demo accounts, and its addresses.

pub mod demo;
mod postgres;
mod programs;

use std::{
    env,
    fs::{self, File, TryLockError},
    io::Write,
    net::SocketAddr,
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};

pub use postgres::Postgres;

use crate::{files, providers, settings::Layers, text};

/// The name of the console's user, and of the API's client.
pub const DEMO_USER: &str = "demo";

pub struct Folder(PathBuf);

impl Folder {
    pub fn locate() -> Result<Self> {
        let var = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let path = match var("PAYHOOK_DEV_DIR") {
            Some(path) => path,
            // PostgreSQL then runs as another user, who cannot enter root's home.
            None if rustix::process::geteuid().is_root() => "/var/lib/payhook-dev".into(),
            None => (var("XDG_DATA_HOME").or_else(|| Some(env::home_dir()?.join(".local/share"))))
                .context("there is no home folder: set PAYHOOK_DEV_DIR")?
                .join("payhook-dev"),
        };
        Ok(Self(std::path::absolute(path)?))
    }

    /// Makes the folder, and keeps a second `dev` out while the file stays open. A kill frees it too.
    pub fn claim(&self) -> Result<File> {
        let opened = fs::create_dir_all(&self.0).and_then(|()| File::create(self.0.join("lock")));
        let lock = opened.with_context(|| format!("cannot use {} (set PAYHOOK_DEV_DIR)", self.0.display()))?;
        match lock.try_lock() {
            Ok(()) => Ok(lock),
            Err(TryLockError::WouldBlock) => {
                bail!("`payhook dev` is running already in {}: stop it, or set PAYHOOK_DEV_DIR", self.0.display())
            }
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// The file that a person may edit.
    pub fn accounts_file(&self) -> PathBuf {
        self.0.join("payhook.toml")
    }

    /// Gives each provider that has none a demo account, the console an operator and the API a client, with secrets
    /// made for this folder alone.
    pub fn make_accounts(&self) -> Result<()> {
        let path = self.accounts_file();
        let mut content = match path.exists() {
            true => files::read_file(&path)?,
            false => "# The settings of `payhook dev`. `payhook serve` refuses them.\ndemo = true\n".to_owned(),
        };
        for provider in providers::ALL {
            if !content.contains(&format!("[{}.", provider.name)) {
                content += &format!("\n[{}.default]\n{}", provider.name, (provider.demo)()?);
            }
        }
        if !content.contains("[console.") {
            let password = text::random_hex()?;
            content += &format!("\n[console.{DEMO_USER}]\npassword = \"{password:.16}\"\nlevel = \"operator\"\n");
        }
        if !content.contains("[api.") {
            content += &format!("\n[api.{DEMO_USER}]\ntokens = \"{}\"\n", text::random_hex()?);
        }
        write_private(&path, &content)
    }

    /// A secret that `make_accounts` wrote, if it is still there.
    pub fn secret(&self, section: &str, key: &str) -> Option<String> {
        let settings: toml::Table = files::read_file(&self.accounts_file()).ok()?.parse().ok()?;
        settings.get(section)?.get(DEMO_USER)?.get(key)?.as_str().map(Into::into)
    }

    /// Lets other commands find this run.
    pub fn publish(&self, listen: SocketAddr, database_url: &str) -> Result<()> {
        write_private(
            &self.addresses_file(),
            &format!("server.listen = \"{listen}\"\ndatabase.url = \"{database_url}\"\n"),
        )
    }

    /// The settings of the last run, if there was one.
    pub fn published(&self) -> Result<Option<Layers>> {
        let addresses = self.addresses_file();
        let layers = || Layers::default().file(Some(&self.accounts_file()))?.file(Some(&addresses));
        addresses.exists().then(layers).transpose()
    }

    fn addresses_file(&self) -> PathBuf {
        self.0.join("addresses.toml")
    }
}

/// Whole or not at all, and for its owner's eyes only.
fn write_private(path: &Path, content: &str) -> Result<()> {
    let draft = path.with_extension("new");
    File::options().write(true).create(true).truncate(true).mode(0o600).open(&draft)?.write_all(content.as_bytes())?;
    Ok(fs::rename(draft, path)?)
}
