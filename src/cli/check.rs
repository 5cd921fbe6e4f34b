//! `payhook check`

use std::{io::ErrorKind, sync::Arc};

use anyhow::{Result, anyhow, bail, ensure};

use super::{ConfigSource, output::note};
use crate::{
    config::Config,
    http,
    jobs::status_calls::try_credentials,
    store::{Database, is_denied, queries::accounts},
    telemetry::logs,
};

#[derive(clap::Args)]
pub struct Args {
    /// Also make one status call for each account, to try its credentials. Nothing is stored.
    #[arg(long)]
    call: bool,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let config = source.load()?;
    config.require_accounts()?;
    let database = config.database()?;
    // This is how `serve` reads RUST_LOG.
    drop(logs::init()?);
    for warning in &config.warnings {
        note(&format!("warning: {warning}"));
    }
    for account in config.accounts.iter() {
        let asks = config
            .callers
            .iter()
            .find(|caller| Arc::ptr_eq(&caller.account, account))
            .map_or("", |_| "  (with a status call)");
        say!("{:<32} POST {}{asks}", account.title(), account.shown_path());
    }
    for destination in &config.destinations {
        say!("{:<32} settings are valid; not called", format!("forward.{}", destination.name));
    }
    for client in &config.api_clients {
        say!("{:<32} may call /v1 on the admin port as {}", format!("api.{}", client.name), <&str>::from(client.level));
    }
    check_addresses(&config)?;
    check_database(&database).await?;
    accounts::refuse_renamed(&database, &config.accounts).await?;
    if args.call { check_calls(&config).await } else { Ok(()) }
}

async fn check_calls(config: &Config) -> Result<()> {
    ensure!(!config.callers.is_empty(), "no account has a status call: set status_url and status_token");
    let mut failed = 0;
    for caller in &config.callers {
        match try_credentials(caller).await {
            Ok(()) => say!("{:<32} its status call works", caller.account.title()),
            Err(why) => {
                failed += 1;
                note(&format!("{}: {why}", caller.account.title()));
            }
        }
    }
    ensure!(failed == 0, "{failed} status call(s) failed");
    Ok(())
}

/// A port that is taken is no failure, because `check` is also run beside the server that has it.
fn check_addresses(config: &Config) -> Result<()> {
    for (setting, address) in
        [("server.listen", config.server.listen), ("server.admin_listen", config.server.admin_listen)]
    {
        match http::reserve(address) {
            Ok(_) => say!("{setting:<32} {address}"),
            Err(error) if error.kind() == ErrorKind::AddrInUse => {
                say!("{setting:<32} {address} is in use; unless that is payhook itself, choose another port")
            }
            Err(error) => bail!("cannot listen on {address} (change {setting}): {error}"),
        }
    }
    Ok(())
}

async fn check_database(database: &Database) -> Result<()> {
    let pending = match database.pending_migrations().await {
        Err(error) if is_denied(&error) => {
            return Err(database.why_role_is_unfit(false).await?.map_or(error, |why| anyhow!(why)));
        }
        pending => pending?,
    };
    if let Some(why) = database.why_role_is_unfit(pending > 0).await? {
        bail!(why);
    }
    match pending {
        0 => {
            database.check_writable().await?;
            say!("{:<32} connected, and up to date", "database")
        }
        pending => say!("{:<32} connected; `serve` or `migrate` will apply {pending} migration(s)", "database"),
    }
    for warning in database.weaknesses().await? {
        note(&format!("warning: {warning}"));
    }
    Ok(())
}
