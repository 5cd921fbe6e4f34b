//! The routes of the public port.

use std::sync::Arc;

use axum::{
    Router,
    extract::State,
    http::StatusCode,
    response::Response,
    routing::{get, post},
};

use super::{App, answer, webhook};
use crate::providers::{ALL, Code};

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
