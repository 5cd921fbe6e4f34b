//! The running service: starts its parts, watches them, and stops them in order.

use std::{io::IsTerminal, time::Duration};

use anyhow::{Context, Result, anyhow};
use tokio::{
    net::TcpListener,
    signal::unix::{SignalKind, signal},
    task::JoinSet,
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use crate::{
    config::{Config, Server},
    http::{self, App},
    outbound::{self, Reconciler},
    store::{Database, Keeper, Writer, deliveries, leases::Lease, retention},
    telemetry::metrics,
};

const ADMIN_CONNECTIONS: usize = 32;
/// After the last answer: time to keep the last rejections and settle the last deliveries.
const WIND_DOWN: Duration = Duration::from_secs(3);
const PRUNE_EVERY: Duration = Duration::from_secs(3600);

pub struct Listeners {
    pub public: TcpListener,
    pub admin: TcpListener,
}

impl Listeners {
    pub fn bind(server: &Server) -> Result<Self> {
        let bind = |address, setting| {
            http::bind(address).with_context(|| format!("cannot listen on {address} (change server.{setting})"))
        };
        Ok(Self { public: bind(server.listen, "listen")?, admin: bind(server.admin_listen, "admin_listen")? })
    }
}

/// A token that SIGTERM, Ctrl-C or the closing of its terminal cancels.
pub fn stop_signal() -> Result<CancellationToken> {
    let stop = CancellationToken::new();
    // Under nohup there is no terminal, and listening for the hang-up would undo its work.
    let hangup = std::io::stdout().is_terminal().then(SignalKind::hangup);
    for kind in [SignalKind::terminate(), SignalKind::interrupt()].into_iter().chain(hangup) {
        let (mut signal, stop) = (signal(kind)?, stop.clone());
        tokio::spawn(async move { signal.recv().await.inspect(|()| stop.cancel()) });
    }
    Ok(stop)
}

/// Call this before anything is written, so that a new destination misses none of it.
pub async fn register_destinations(config: &Config, database: &Database) -> Result<()> {
    deliveries::register(database, config.destinations.iter().map(|destination| &*destination.name).collect()).await
}

/// Serves until `signal` is cancelled. If any part ends before that, so does the process, with an error.
pub async fn run(config: Config, database: Database, listeners: Listeners, signal: CancellationToken) -> Result<()> {
    for weakness in database.weaknesses().await? {
        tracing::warn!("{weakness}");
    }
    register_destinations(&config, &database).await?;
    let recorder = metrics::init()?;
    let (stop, mut parts) = (CancellationToken::new(), JoinSet::new());
    let (writer, writing) = Writer::new(&database);
    let (keeper, keeping) = Keeper::new(&database);
    // On a thread of its own, so that no flood of requests can delay a commit.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    parts.spawn_blocking(move || {
        runtime.block_on(writing);
        runtime.shutdown_background();
    });
    parts.spawn(keeping);
    let app = App::new(&config, writer.clone(), keeper)?;

    let mut spawn_until_stop = |part: std::pin::Pin<Box<dyn Future<Output = ()> + Send>>| {
        let part = stop.clone().run_until_cancelled_owned(part);
        parts.spawn(async { part.await.unwrap_or_default() });
    };
    for reconciler in config.accounts.iter().filter_map(|account| Reconciler::new(&database, &writer, account)) {
        spawn_until_stop(Box::pin(reconciler.sweep_forever()?));
    }
    drop(writer);
    if let Some(age) = config.prune_after {
        spawn_until_stop(Box::pin(prune_forever(database.clone(), Lease::new(&database, "prune".into())?, age)));
    }
    let upkeep = recorder.clone();
    spawn_until_stop(Box::pin(async move {
        loop {
            sleep(Duration::from_secs(1)).await;
            upkeep.run_upkeep();
        }
    }));
    for destination in config.destinations {
        parts.spawn(outbound::forward(database.clone(), destination, stop.clone()));
    }

    let (listen, admin_listen) = (listeners.public.local_addr()?, listeners.admin.local_addr()?);
    let admin = http::admin_router(app.clone(), database, recorder);
    parts.spawn(http::serve(listeners.admin, admin, ADMIN_CONNECTIONS, stop.clone()));
    let max_connections = http::connection_limit();
    let mut public =
        tokio::spawn(http::serve(listeners.public, http::router(app.clone()), max_connections, stop.clone()));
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
    let _ = timeout(WIND_DOWN, async { while parts.join_next().await.is_some() {} }).await;
    outcome
}

async fn prune_forever(database: Database, lease: Lease, age: Duration) {
    let pause = age.clamp(Duration::from_secs(1), PRUNE_EVERY);
    loop {
        // Two replicas pruning at once is only wasted work, so a lease that runs out midway does no harm.
        let pruned = match lease.hold(pause).await {
            Ok(true) => retention::prune(&database, age, |_| ()).await.map(Some),
            other => other.map(|_| None),
        };
        match pruned {
            Ok(Some(done)) if done.bodies + done.rejections > 0 => {
                tracing::info!(done.bodies, done.rejections, "pruned")
            }
            Ok(_) => {}
            Err(error) => metrics::database_error("prune", &error),
        }
        sleep(pause).await;
    }
}
