//! Accepts connections, serves HTTP/1.1 on each, and drains them at the end.

use std::{
    io,
    net::SocketAddr,
    pin::pin,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{Router, body::Body, extract::Request};
use futures_util::FutureExt;
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::{
    io::{AsyncReadExt, copy, sink},
    net::{TcpListener, TcpSocket, TcpStream},
    time::{interval, sleep, timeout},
};
use tokio_util::{io::InspectReader, sync::CancellationToken, task::TaskTracker};
use tower::ServiceExt;

use super::{
    answer,
    connections::{Activity, Connections, Phase},
};
use crate::providers::MAX_BODY_BYTES;

const MAX_CONNECTIONS: u64 = 2048;
const MAX_ADMIN_CONNECTIONS: u64 = 1280;
const LEAST_ADMIN_CONNECTIONS: u64 = 32;
/// Left for the database, outbound calls and the admin port's least.
const SPARE_FILES: u64 = 256;
const MAX_HEADER_BYTES: usize = 16 << 10;
/// A sign-in proxy's cookies, and its list of a person's groups, can be long.
const MAX_ADMIN_HEADER_BYTES: usize = 64 << 10;
/// Enough for a body that has only just begun, and its commit.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(15);
const LINGER: Duration = Duration::from_secs(2);

pub fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    reserve(address)?.listen(4096)
}

/// Takes the address without listening, which does not get in the way of a server that is starting.
pub fn reserve(address: SocketAddr) -> io::Result<TcpSocket> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    Ok(socket)
}

#[derive(Clone, Copy)]
pub struct PortLimits {
    pub connections: usize,
    header_bytes: usize,
}

pub struct ConnectionLimits {
    pub public: PortLimits,
    pub admin: PortLimits,
    /// How many of the admin port's may wait for a change. The rest are left to other calls, `/metrics` and the console.
    pub waiting: usize,
}

/// Asks for enough open files, and shares out those that were granted. The providers come first.
pub fn connection_limits() -> ConnectionLimits {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let (current, wanted) = (current.unwrap_or(u64::MAX), maximum.unwrap_or(u64::MAX).min(2 * MAX_CONNECTIONS));
    let raised = wanted > current && setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_ok();
    let files = (if raised { wanted } else { current }).saturating_sub(SPARE_FILES);
    let public = files.clamp(64, MAX_CONNECTIONS);
    let admin = files.saturating_sub(public).clamp(LEAST_ADMIN_CONNECTIONS, MAX_ADMIN_CONNECTIONS) as usize;
    ConnectionLimits {
        public: PortLimits { connections: public as usize, header_bytes: MAX_HEADER_BYTES },
        admin: PortLimits { connections: admin, header_bytes: MAX_ADMIN_HEADER_BYTES },
        waiting: admin / 5 * 4,
    }
}

/// Returns once `stop` is cancelled and the requests under way are answered. Each has its peer among its extensions.
pub async fn serve(listener: TcpListener, routes: Router, limits: PortLimits, stop: CancellationToken) {
    let (connections, tasks) = (Arc::new(Connections::new(limits.connections)), TaskTracker::new());
    let mut tick = interval(Duration::from_secs(1));
    for id in 0.. {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            _ = tick.tick() => {
                connections.close_overdue(Instant::now());
                continue;
            }
            () = stop.cancelled() => break,
        };
        let Ok((mut stream, peer)) = accepted.inspect_err(|error| tracing::warn!(%error, "cannot accept a connection"))
        else {
            sleep(Duration::from_millis(50)).await;
            continue;
        };
        while !connections.make_room(Instant::now()) {
            sleep(Duration::from_millis(10)).await;
        }
        let (activity, closed) = connections.admit(id);
        let (connections, routes, stop) = (connections.clone(), routes.clone(), stop.child_token());
        tasks.spawn(async move {
            let _ = stream.set_nodelay(true);
            tokio::select! {
                biased;
                () = converse(&mut stream, peer, &activity, &routes, limits, stop) => connections.forget(id),
                code = closed => if let Ok(Some(code)) = code {
                    let _ = stream.try_write(&answer::last_words(code).await);
                },
            }
        });
    }
    drop(listener);
    tasks.close();
    let _ = timeout(DRAIN_TIMEOUT, tasks.wait()).await;
}

async fn converse(
    stream: &mut TcpStream,
    peer: SocketAddr,
    activity: &Activity,
    routes: &Router,
    limits: PortLimits,
    stop: CancellationToken,
) {
    let service = service_fn(|mut request: Request<Incoming>| {
        activity.enter(Phase::Handling);
        request.extensions_mut().insert(peer);
        routes.clone().oneshot(request.map(Body::new)).inspect(|_| activity.enter(Phase::Idle))
    });
    {
        let mut builder = http1::Builder::new();
        builder.max_buf_size(limits.header_bytes).header_read_timeout(None).half_close(true);
        let watched = InspectReader::new(&mut *stream, |bytes| activity.saw(bytes));
        let mut connection = pin!(builder.serve_connection(TokioIo::new(watched), service));
        if stop.run_until_cancelled(connection.as_mut()).await.is_none() {
            // hyper would drop a request whose headers are still on their way.
            loop {
                if timeout(Duration::from_millis(50), connection.as_mut()).await.is_ok() {
                    return;
                }
                if activity.phase() != Phase::Headers {
                    break;
                }
            }
            connection.as_mut().graceful_shutdown();
            let _ = connection.await;
            return;
        }
    }
    // Closing with bytes unread resets the connection, and the client may never see an early refusal.
    let _ = timeout(LINGER, copy(&mut stream.take(4 * MAX_BODY_BYTES as u64), &mut sink())).await;
}
