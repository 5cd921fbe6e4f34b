//! The running service: starts its parts, watches them, and stops them in order.

use std::{io::IsTerminal, sync::Arc, time::Duration};

use anyhow::{Context, Result, anyhow};
use tokio::{
    net::TcpListener,
    signal::unix::{SignalKind, signal},
    task::JoinSet,
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use crate::{
    api::{self, Api},
    config::Config,
    console::{self, Console},
    http::{self, App, ServerSettings},
    jobs::{counting, forwarding, pruning::prune_forever, refresh, rejection_log::RejectionLog, status_calls},
    store::{
        BatchWriter, Database,
        queries::{
            accounts::{self, IfKnown},
            deliveries,
            rejections::Guards,
        },
    },
    telemetry::metrics,
};

/// How long a start spends on what an upgrade or new settings have left. A job does the rest beside the traffic.
const HEAD_START: Duration = Duration::from_secs(1);
/// After the last answer: time to keep the last rejections and settle the last deliveries.
const WIND_DOWN: Duration = Duration::from_secs(3);

pub struct Listeners {
    pub public: TcpListener,
    pub admin: TcpListener,
}

impl Listeners {
    pub fn bind(server: &ServerSettings) -> Result<Self> {
        let bind = |address, setting| {
            http::bind(address).with_context(|| format!("cannot listen on {address} (change server.{setting})"))
        };
        Ok(Self { public: bind(server.listen, "listen")?, admin: bind(server.admin_listen, "admin_listen")? })
    }
}

/// A token that SIGTERM, Ctrl-C or the closing of its terminal cancels.
pub fn stop_signal() -> Result<CancellationToken> {
    let stop = CancellationToken::new();
    for kind in [SignalKind::terminate(), SignalKind::interrupt(), SignalKind::hangup()] {
        // With no terminal, a hang-up comes under nohup, or from someone who expects a reload.
        let is_ignored = kind == SignalKind::hangup() && !std::io::stdout().is_terminal();
        let (mut signal, stop) = (signal(kind)?, stop.clone());
        tokio::spawn(async move {
            while signal.recv().await.is_some() {
                match is_ignored {
                    true => tracing::warn!("SIGHUP is ignored: to read new settings, restart payhook"),
                    false => stop.cancel(),
                }
            }
        });
    }
    Ok(stop)
}

/// Call this before anything is written, so that a new destination misses none of it, and a new account has its shop.
pub async fn register(config: &Config, database: &Database, if_known: IfKnown) -> Result<()> {
    let names = config.destinations.iter().map(|destination| &*destination.name).collect();
    deliveries::register(database, names, None).await?;
    accounts::save(database, &config.accounts, if_known).await
}

/// Serves until `signal` is cancelled. If any part ends before that, so does the process, with an error.
pub async fn run(config: Config, database: Database, listeners: Listeners, signal: CancellationToken) -> Result<()> {
    for warning in config.warnings.iter().chain(&database.weaknesses().await?) {
        tracing::warn!("{warning}");
    }
    register(&config, &database, IfKnown::Overwrite).await?;
    // A small database is up to date before the first webhook. A failure is the job's to report.
    let _ = timeout(HEAD_START, refresh::finish(&database, || ())).await;
    let recorder = metrics::init()?;
    let (stop, mut parts) = (CancellationToken::new(), JoinSet::new());
    let (writer, writing) = BatchWriter::new(&database);
    let (rejections, keeping) = RejectionLog::new(&database, &config.accounts, &writer.counts);
    parts.spawn(writing);
    parts.spawn(keeping);
    let app = App::new(&config.server, config.accounts.clone(), writer.clone(), rejections)?;

    let mut spawn_until_stop = |part: std::pin::Pin<Box<dyn Future<Output = ()> + Send>>| {
        let part = stop.clone().run_until_cancelled_owned(part);
        parts.spawn(async { part.await.unwrap_or_default() });
    };
    for caller in &config.callers {
        spawn_until_stop(Box::pin(status_calls::sweep_forever(&database, &writer, caller)?));
    }
    let limits = http::connection_limits();
    let api = (!config.api_clients.is_empty()).then(|| {
        let (store, providers) = ((&database, &writer), (&config.accounts, &config.callers[..]));
        Arc::new(Api::new(config.api_clients, store, providers, limits.waiting, stop.clone()))
    });
    if let Some(api) = api.clone() {
        spawn_until_stop(Box::pin(async move { api.feed.watch_forever().await }));
    }
    let console = (!config.console_users.is_empty() || config.sign_on.is_some()).then(|| {
        let settings = console::Settings {
            users: config.console_users,
            sign_on: config.sign_on,
            guards: Guards {
                accounts: config.accounts.clone(),
                trusted_proxies: config.server.trusted_proxies.clone(),
            },
            zone: config.server.time_zone.clone(),
            callers: config.callers,
            destinations: config.destinations.iter().map(|destination| destination.name.clone()).collect(),
        };
        Console::new(settings, &database, writer.clone())
    });
    let (counts, zone) = (writer.counts.clone(), config.server.time_zone.clone());
    drop(writer);
    // This notes that each account is being served.
    config.accounts.iter().for_each(|account| counts.add(account.provider.name, &account.name, "event", 0));
    spawn_until_stop(Box::pin(counting::write_forever(database.clone(), counts.clone(), zone.clone())));
    spawn_until_stop(Box::pin(refresh::refresh_forever(database.clone())));
    if let Some(age) = config.prune_after {
        spawn_until_stop(Box::pin(prune_forever(&database, age)?));
    }
    let upkeep = recorder.clone();
    spawn_until_stop(Box::pin(async move {
        loop {
            sleep(Duration::from_secs(1)).await;
            upkeep.run_upkeep();
        }
    }));
    // Posts go out in bursts, so they get threads of their own, and no webhook waits behind them.
    for destination in config.destinations {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let forward = forwarding::forward(database.clone(), destination, stop.clone());
        parts.spawn_blocking(move || runtime.block_on(forward));
    }

    let (listen, admin_listen) = (listeners.public.local_addr()?, listeners.admin.local_addr()?);
    let admin = http::admin_router(app.clone(), database.clone(), recorder)
        .merge(api::router(api))
        .merge(console.map(console::router).unwrap_or_default());
    parts.spawn(http::serve(listeners.admin, admin, limits.admin, stop.clone()));
    let max_connections = limits.public.connections;
    let mut public =
        tokio::spawn(http::serve(listeners.public, http::public_routes(app.clone()), limits.public, stop.clone()));
    tracing::info!(%listen, %admin_listen, max_connections, version = env!("CARGO_PKG_VERSION"), "listening");

    let outcome = tokio::select! {
        () = signal.cancelled() => Ok(()),
        ended = parts.join_next() => Err(anyhow!("a part of the service stopped ({ended:?}); restart payhook")),
        ended = &mut public => return Err(anyhow!("the listener stopped ({ended:?}); restart payhook")),
    };
    tracing::info!("draining");
    app.start_draining();
    drop(app);
    sleep(config.server.shutdown_delay).await;
    stop.cancel();
    public.await?;
    let wind_down = async {
        while parts.join_next().await.is_some() {}
        counting::write(&database, &counts, &zone).await
    };
    let _ = timeout(WIND_DOWN, wind_down).await;
    outcome
}
