//! Every path, and the way from a request to its answer.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use axum::{
    Router,
    body::{Body, to_bytes},
    extract::Request,
    http::{HeaderValue, Method, header, request::Parts},
    response::{Html, IntoResponse, Redirect, Response},
};
use tokio::time::timeout;

use super::{
    failure::Failure,
    gate,
    pages::{attention, correction, deliveries, event, export, order, orders, overview, rejections},
    params::Params,
    users::User,
    view::{layout, notice},
    visit::{Console, Outcome, Reply, Visit},
};
use crate::providers::client_ip;

const MAX_FORM_BYTES: usize = 16 << 10;
const FORM_TIMEOUT: Duration = Duration::from_secs(10);

async fn show(path: &str, visit: &Visit<'_>) -> Outcome {
    match path {
        "/" => overview::show(visit).await,
        "/attention" => attention::show(visit).await,
        "/orders" => orders::show(visit).await,
        "/orders.csv" => export::download(visit).await,
        "/order" => order::show(visit).await,
        "/event" => event::show(visit).await,
        "/void" => correction::preview(visit, false).await,
        "/undo" => correction::preview(visit, true).await,
        "/rejections" => rejections::show(visit).await,
        "/deliveries" => deliveries::show(visit).await,
        _ => Err(Failure::NotFound("The console has no such page.".into())),
    }
}

async fn act(path: &str, visit: &Visit<'_>) -> Outcome {
    match path {
        "/acknowledge" => attention::acknowledge(visit).await,
        "/acknowledge-all" => attention::acknowledge_all(visit).await,
        "/clear" => order::clear(visit).await,
        "/withdraw" => order::withdraw(visit).await,
        "/cancel" => order::cancel(visit).await,
        "/ask" => order::ask(visit).await,
        "/void" => correction::apply(visit, false).await,
        "/undo" => correction::apply(visit, true).await,
        "/retry" => deliveries::retry(visit).await,
        "/resend" => deliveries::resend(visit).await,
        _ => Err(Failure::NotFound("The console has no such action.".into())),
    }
}

/// It answers every path that the router which it is merged into does not.
pub fn router(console: Console) -> Router {
    let console = Arc::new(console);
    Router::new().fallback(async move |request: Request| {
        let (head, body) = request.into_parts();
        let mut response = answer(&console, &head, body).await;
        gate::protect(response.headers_mut());
        response
    })
}

async fn answer(console: &Console, head: &Parts, body: Body) -> Response {
    let path = Some(head.uri.path().trim_end_matches('/')).filter(|path| !path.is_empty()).unwrap_or("/");
    if let Some(asset) = layout::asset(path) {
        return ([(header::CONTENT_TYPE, asset.0)], asset.1).into_response();
    }
    let forwarded = head.headers.get_all("x-forwarded-for").into_iter().map(HeaderValue::as_bytes);
    let peer = head.extensions.get::<SocketAddr>();
    let client = peer.and_then(|peer| client_ip(peer.ip(), forwarded, &console.trusted_proxies));
    match console.logins.admit(&head.headers, client).await {
        Ok(user) => serve(console, user, path, head, body).await.unwrap_or_else(|why| refuse(&why, Some(user), path)),
        Err(why) => refuse(&why, None, path),
    }
}

async fn serve(console: &Console, user: &User, path: &str, head: &Parts, body: Body) -> Result<Response, Failure> {
    let is_action = head.method == Method::POST;
    let form = match head.method {
        Method::GET | Method::HEAD => Default::default(),
        Method::POST if !gate::is_from_own_page(&head.headers) => return Err(Failure::OtherOrigin),
        Method::POST if !user.is_operator => return Err(Failure::OnlyOperators),
        Method::POST => (timeout(FORM_TIMEOUT, to_bytes(body, MAX_FORM_BYTES)).await.ok().and_then(Result::ok))
            .ok_or_else(|| Failure::BadInput("The form was over 16 KiB, or took over 10 s to arrive.".into()))?,
        _ => return Err(Failure::WrongMethod),
    };
    let visit = Visit { console, user, params: Params::parse(head.uri.query().unwrap_or_default(), &form)? };
    let reply = if is_action { act(path, &visit).await } else { show(path, &visit).await }?;
    if is_action {
        tracing::info!(user = user.name, action = path, "console action");
    }
    Ok(match reply {
        Reply::Page { title, content } => {
            let page = layout::page(&title, path, Some(user), &notice::from(&visit.params), &content);
            Html(page.into_string()).into_response()
        }
        Reply::SeeOther(link) => Redirect::to(&link.to_string()).into_response(),
        Reply::File(response) => response,
    })
}

fn refuse(failure: &Failure, user: Option<&User>, path: &str) -> Response {
    let (status, heading, advice) = failure.words();
    let mut response = (status, Html(layout::failure(heading, &advice, path, user).into_string())).into_response();
    response.headers_mut().extend(failure.header().map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}
