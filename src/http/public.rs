//! The routes of the public port.

use std::sync::Arc;

use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderValue, Method, header::ALLOW},
    response::Response,
    routing::get,
};

use super::{App, answer, target::Target, webhook, wrong_path};
use crate::providers::Code;

pub fn router(app: Arc<App>) -> Router {
    Router::new()
        .route("/healthz", get(async || answer::ok()))
        .route("/readyz", get(ready))
        .method_not_allowed_fallback(async || answer::wrong_method())
        .fallback(dispatch)
        .with_state(app)
}

async fn ready(State(app): State<Arc<App>>) -> Response {
    if app.is_ready() { answer::ok() } else { answer::refusal(Code::Unavailable) }
}

/// The providers' routes are matched here, because they forgive spellings that the router would not.
async fn dispatch(State(app): State<Arc<App>>, http: Request) -> Response {
    match (app.routes.find(http.uri().path()), http.method() == Method::POST) {
        (Some((provider, rest)), true) => {
            let target = Target::new(provider, rest, http.uri(), &app.accounts);
            webhook::handle(app, provider, target, http).await
        }
        (Some(_), false) => {
            let mut response = answer::wrong_method();
            response.headers_mut().insert(ALLOW, HeaderValue::from_static("POST"));
            response
        }
        // Boxed, so that its size is no part of every webhook's cost.
        (None, true) => Box::pin(wrong_path::handle(app, http)).await,
        (None, false) => answer::no_route(),
    }
}
