//! `payhook check`

use std::sync::Arc;

use anyhow::Result;

use super::{ConfigSource, output::note};

#[derive(clap::Args)]
pub struct Args {}

pub async fn run(_: Args, source: ConfigSource) -> Result<()> {
    let config = source.load()?;
    config.require_accounts()?;
    for account in config.accounts.iter() {
        let path = account.path(account.token().map(|_| "TOKEN"));
        let asks = config
            .callers
            .iter()
            .find(|caller| Arc::ptr_eq(&caller.account, account))
            .map_or("", |_| "  (with a status call)");
        say!("{:<32} POST {path}{asks}", format!("{}.{}", account.provider.name, account.name));
    }
    for destination in &config.destinations {
        say!("{:<32} settings are valid; not called", format!("forward.{}", destination.name));
    }
    let database = config.database()?;
    match database.pending_migrations().await? {
        0 => say!("{:<32} connected, and up to date", "database"),
        pending => say!("{:<32} connected; `serve` or `migrate` will apply {pending} migration(s)", "database"),
    }
    for warning in config.warnings.iter().chain(&database.weaknesses().await?) {
        note(&format!("warning: {warning}"));
    }
    Ok(())
}
