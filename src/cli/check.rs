//! `payhook check`

use anyhow::Result;

use super::{Settings, output::note};

pub async fn run(settings: Settings) -> Result<()> {
    let config = settings.load()?;
    config.require_accounts()?;
    for account in config.accounts.iter() {
        let path = account.path(account.token().map(|_| "TOKEN"));
        let asks = account.protocol.status_call().map_or("", |_| "  (with a status call)");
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
    for weakness in database.weaknesses().await? {
        note(&format!("warning: {weakness}"));
    }
    Ok(())
}
