//! `payhook dev`

use std::net::SocketAddr;

use anyhow::{Context, Result, ensure};
use tokio_util::sync::CancellationToken;

use super::ConfigSource;
use crate::{
    config::Config,
    dev::{DEMO_USER, Folder, Postgres, demo},
    http,
    service::{self, Listeners},
    settings::{Layers, SecretHash},
    store::{Address, Database},
    telemetry::logs,
};

const POSTGRES_PORT: u16 = 54320;

#[derive(clap::Args)]
pub struct Args {
    /// Fill in a made-up day of orders and problems, to look at in the console. It is done only once.
    #[arg(long)]
    demo: bool,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let stop = service::stop_signal()?;
    let folder = Folder::locate()?;
    let _lock = folder.claim()?;
    folder.make_accounts()?;
    let usual_or_any = |port| {
        let usual = SocketAddr::from(([127, 0, 0, 1], port));
        if http::bind(usual).is_ok() { usual } else { SocketAddr::new(usual.ip(), 0) }
    };
    let layers = Layers::listening_on([8080, 9090].map(usual_or_any)).file(Some(&folder.accounts_file()))?;
    let config = source.checked(Config::new(layers.file(source.0.as_deref())?.environment()))?;
    ensure!(
        config.server.listen.ip().is_loopback() && config.server.admin_listen.ip().is_loopback(),
        "server.listen, server.admin_listen: `payhook dev` stays on loopback; use `payhook serve` for anything else"
    );
    let _logs = logs::init()?;

    let mut postgres = Postgres::open(folder.path())?;
    postgres.port = POSTGRES_PORT;
    postgres.start("")?;
    let outcome = serve(args, config, &folder, &postgres.url("postgres"), stop).await;
    outcome.and(postgres.stop("fast"))
}

async fn serve(args: Args, config: Config, folder: &Folder, url: &str, stop: CancellationToken) -> Result<()> {
    let database = Database::new(Address::parse(url)?);
    database.migrate().await?;
    let listeners = Listeners::bind(&config.server)?;
    let (listen, admin) = (listeners.public.local_addr()?, listeners.admin.local_addr()?);
    folder.publish(listen, url)?;

    say!("payhook is listening on http://{listen}, with metrics at http://{admin}/metrics");
    say!("Its demo accounts are in {}. Ctrl-C stops it; the data stays.", folder.accounts_file().display());
    say!("");
    // Another file or a variable may have set another password.
    let is_in_force =
        |password: &String| config.console_users.iter().any(|user| user.password == SecretHash::of(password));
    let console = match folder.secret("console", "password").filter(is_in_force) {
        Some(password) => format!("The console is at http://{admin}/ (user {DEMO_USER}, password {password})."),
        None => format!("The console is at http://{admin}/, with the users that you have configured."),
    };
    say!("{console}");
    if !args.demo {
        say!("To fill it with a made-up day of orders and problems, start again with --demo.");
    }
    say!("");
    let is_in_force =
        |token: &String| config.api_clients.iter().any(|client| client.tokens.contains(&SecretHash::of(token)));
    let token = folder.secret("api", "tokens").filter(is_in_force).unwrap_or_else(|| "YOUR-TOKEN".into());
    say!("In another terminal, register an order as your application would:");
    say!("  export API=http://{admin}/v1 TOKEN={token}");
    say!(
        r#"  curl -X PUT $API/orders/pagsmile/default/1001 -H "Authorization: Bearer $TOKEN" -d '{{"amount": "100.00", "currency": "BRL"}}'"#
    );
    say!("Then send a signed webhook as any provider, and look at the orders:");
    // As it was typed, so that the lines work after `cargo run` too.
    let program = std::env::args_os().next().unwrap_or_else(|| "payhook".into());
    for provider in config.accounts.providers().filter(|provider| config.accounts.of(provider).next().is_some()) {
        say!("  {} send {} --order 1001", program.display(), provider.slug());
    }
    say!("  psql {url} -c 'select * from payhook.orders'");

    let (accounts, demo_database) = (config.accounts.clone(), database.with_own_connections(1));
    let fill = async {
        if args.demo {
            match demo::fill(&accounts, &demo_database, listen).await.context("cannot fill in the demo day")? {
                0 => say!("The demo day is there already."),
                // Their log lines have pushed the login off the screen.
                sent => say!("The demo day is there: {sent} webhooks. {console} Search for customer1@example.com."),
            }
        }
        std::future::pending().await
    };
    tokio::select! {
        // Once it is told to stop, the server refuses the rest of the day. That is no failure.
        Some(failed) = stop.run_until_cancelled(fill) => failed,
        served = service::run(config, database, listeners, stop.clone()) => served,
    }
}
