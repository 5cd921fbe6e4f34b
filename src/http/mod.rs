//! Who may speak, how much, and what they are answered.

mod admin;
mod answer;
mod body;
mod client_ip;
mod connections;
mod server;
mod webhook;

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

use anyhow::Result;
use axum::{
    Router,
    extract::State,
    http::StatusCode,
    response::Response,
    routing::{get, post},
};
use ipnet::IpNet;

pub use admin::admin_router;
pub use body::MAX_BODY_BYTES;
pub use server::{bind, connection_limit, serve};

use crate::{
    config::Config,
    providers::{ALL, Accounts, Code},
    store::{Keeper, Writer},
};

pub struct App {
    accounts: Accounts,
    trusted_proxies: Vec<IpNet>,
    writer: Writer,
    rejections: Keeper,
    large_bodies: body::Budget,
    next_request_id: AtomicU64,
    draining: AtomicBool,
}

impl App {
    pub fn new(config: &Config, writer: Writer, rejections: Keeper) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            accounts: config.accounts.clone(),
            trusted_proxies: config.server.trusted_proxies.clone(),
            writer,
            rejections,
            large_bodies: body::Budget::new(),
            // A random start keeps replicas' ids apart.
            next_request_id: getrandom::u64()?.into(),
            draining: false.into(),
        }))
    }

    pub fn start_draining(&self) {
        self.draining.store(true, Relaxed);
    }

    fn is_ready(&self) -> bool {
        self.writer.can_commit() && !self.draining.load(Relaxed)
    }
}

pub fn router(app: Arc<App>) -> Router {
    let mut router = Router::new().route("/healthz", get(async || answer::ok())).route("/readyz", get(ready));
    for &provider in ALL {
        let path = provider.path();
        let prefix_bytes = path.len();
        let handler = post(move |State(app), request| webhook::handle(app, provider, prefix_bytes, request));
        for suffix in ["", "/", "/{*rest}"] {
            router = router.route(&format!("{path}{suffix}"), handler.clone());
        }
    }
    router
        .fallback(async || answer::error(StatusCode::NOT_FOUND, "not_found", Some("No such route")))
        .method_not_allowed_fallback(async || {
            answer::error(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", Some("Method is not allowed here"))
        })
        .with_state(app)
}

async fn ready(State(app): State<Arc<App>>) -> Response {
    if app.is_ready() { answer::ok() } else { answer::refusal(Code::Unavailable) }
}
