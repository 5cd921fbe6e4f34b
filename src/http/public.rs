//! The routes of the public port.

use std::sync::Arc;

use axum::{
    Router,
    extract::{Request, State},
    http::Method,
    response::Response,
    routing::get,
};

use super::{App, answer, path::Addressee, webhook, wrong_path};
use crate::providers::Code;

pub fn public_routes(app: Arc<App>) -> Router {
    let health = Router::new().route("/healthz", get(async || answer::ok())).route("/readyz", get(ready));
    health.method_not_allowed_fallback(async || answer::wrong_method("GET,HEAD")).fallback(receive).with_state(app)
}

async fn ready(State(app): State<Arc<App>>) -> Response {
    if app.is_ready() { answer::ok() } else { answer::refusal(Code::Unavailable) }
}

/// A provider's path may be spelt in many ways, so the router cannot match it.
async fn receive(State(app): State<Arc<App>>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    match (head.method == Method::POST, app.routes.find(head.uri.path())) {
        (true, Some((provider, rest))) => {
            webhook::handle(&app, provider, Addressee::new(provider, rest, &head.uri, &app.accounts), &head, body).await
        }
        (true, None) => wrong_path::handle(&app, &head, body).await,
        (false, Some(_)) => answer::wrong_method("POST"),
        (false, None) => answer::no_route(),
    }
}
