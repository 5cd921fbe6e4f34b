//! `payhook dev`

use std::net::SocketAddr;

use anyhow::{Result, ensure};
use tokio_util::sync::CancellationToken;

use super::ConfigSource;
use crate::{
    config::Config,
    dev::{Folder, Postgres},
    http, providers,
    service::{self, Listeners},
    settings::Layers,
    store::{Address, Database},
    telemetry::logs,
};

const POSTGRES_PORT: u16 = 54320;

#[derive(clap::Args)]
pub struct Args {}

pub async fn run(_: Args, source: ConfigSource) -> Result<()> {
    let stop = service::stop_signal()?;
    let folder = Folder::locate()?;
    let _lock = folder.claim()?;
    folder.make_accounts()?;
    let usual_or_any = |port| {
        let usual = SocketAddr::from(([127, 0, 0, 1], port));
        if http::bind(usual).is_ok() { usual } else { SocketAddr::new(usual.ip(), 0) }
    };
    let layers = Layers::listening_on([8080, 9090].map(usual_or_any)).file(Some(&folder.accounts_file()))?;
    let config = Config::new(layers.file(source.0.as_deref())?.environment()?)?;
    ensure!(
        config.server.listen.ip().is_loopback() && config.server.admin_listen.ip().is_loopback(),
        "server.listen, server.admin_listen: `payhook dev` stays on loopback; use `payhook serve` for anything else"
    );
    let _logs = logs::init()?;

    let mut postgres = Postgres::open(folder.path())?;
    postgres.port = POSTGRES_PORT;
    postgres.start("")?;
    let outcome = serve(config, &folder, &postgres.url("postgres"), stop).await;
    outcome.and(postgres.stop("fast"))
}

async fn serve(config: Config, folder: &Folder, url: &str, stop: CancellationToken) -> Result<()> {
    let database = Database::new(Address::parse(url)?);
    database.migrate().await?;
    let listeners = Listeners::bind(&config.server)?;
    let listen = listeners.public.local_addr()?;
    folder.publish(listen, url)?;

    say!("payhook is listening on http://{listen}, with metrics at http://{}/metrics", listeners.admin.local_addr()?);
    say!("Its demo accounts are in {}. Ctrl-C stops it; the data stays.", folder.accounts_file().display());
    say!("");
    say!("In another terminal, send a signed webhook and look at its order:");
    // As it was typed, so that the lines work after `cargo run` too.
    let program = std::env::args_os().next().unwrap_or_else(|| "payhook".into());
    for provider in providers::ALL {
        say!("  {} send {}", program.display(), provider.slug());
    }
    say!("  psql {url} -c 'select * from payhook.orders'");
    service::run(config, database, listeners, stop).await
}
