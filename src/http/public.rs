//! The routes of the public port.

use std::{net::SocketAddr, sync::Arc};

use axum::{
    Router,
    body::Body,
    extract::State,
    http::{HeaderValue, Method, Request, header::ALLOW},
    response::Response,
    routing::get,
};
use hyper::body::Incoming;

use super::{App, answer, server::Handler, target::Target, webhook, wrong_path};
use crate::providers::Code;

/// The providers' routes are matched before the router sees them. They forgive spellings that it would not, and a
/// webhook is spared its boxing and copying.
#[derive(Clone)]
pub struct PublicRoutes {
    app: Arc<App>,
    others: Router,
}

impl PublicRoutes {
    pub fn new(app: Arc<App>) -> Self {
        let others = Router::new()
            .route("/healthz", get(async || answer::ok()))
            .route("/readyz", get(ready))
            .method_not_allowed_fallback(async || answer::wrong_method())
            .fallback(async || answer::no_route())
            .with_state(app.clone());
        Self { app, others }
    }
}

impl Handler for PublicRoutes {
    async fn answer(&self, http: Request<Incoming>, peer: SocketAddr) -> Response {
        let (app, path) = (&*self.app, http.uri().path());
        match (app.routes.find(path), http.method() == Method::POST) {
            (Some((provider, rest)), true) => {
                let target = Target::new(provider, rest, http.uri(), &app.accounts);
                webhook::handle(app, provider, target, http.map(Body::new), peer.ip()).await
            }
            (Some(_), false) => {
                let mut response = answer::wrong_method();
                response.headers_mut().insert(ALLOW, HeaderValue::from_static("POST"));
                response
            }
            // Boxed, so that their size is no part of every webhook's cost.
            (None, true) if !matches!(path, "/healthz" | "/readyz") => {
                Box::pin(wrong_path::handle(app, http.map(Body::new), peer.ip())).await
            }
            (None, _) => Box::pin(self.others.answer(http, peer)).await,
        }
    }
}

async fn ready(State(app): State<Arc<App>>) -> Response {
    if app.is_ready() { answer::ok() } else { answer::refusal(Code::Unavailable) }
}
