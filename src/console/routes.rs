//! Every path, and the way from a request to its answer.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use axum::{
    Router,
    body::{Body, to_bytes},
    extract::Request,
    http::{HeaderValue, Method, StatusCode, Uri, header, request::Parts},
    response::{AppendHeaders, Html, IntoResponse, Redirect, Response},
};
use tokio::time::timeout;

use super::{
    context::{self, PageContext},
    failure::Failure,
    gate,
    links::Link,
    pages::{
        attention, books, correction, deliveries, dispute, event, export, movements, order, orders, overview,
        rejections,
    },
    params::Params,
    users::Person,
    view::{layout, notice::Notice},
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
        "/books" => books::show(visit).await,
        "/books.csv" => books::download(visit).await,
        "/movements" => movements::show(visit).await,
        "/movements.csv" => movements::download(visit).await,
        "/rejections" => rejections::show(visit).await,
        "/deliveries" => deliveries::show(visit).await,
        _ => Err(Failure::NotFound("The console has no such page.".into())),
    }
}

async fn act(path: &str, visit: &Visit<'_>) -> Outcome {
    match path {
        "/acknowledge" | "/acknowledge-all" => attention::acknowledge(visit).await,
        "/clear" | "/withdraw" | "/cancel" => order::act(visit, &path[1..]).await,
        "/won" => dispute::win(visit).await,
        "/ask" => order::ask(visit).await,
        "/void" => correction::apply(visit, false).await,
        "/undo" => correction::apply(visit, true).await,
        "/replay" => rejections::replay(visit).await,
        "/dismiss" => rejections::dismiss(visit).await,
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
    let (settings, peer) =
        (&console.settings, head.extensions.get::<SocketAddr>().map(|peer| peer.ip().to_canonical()));
    let mut proxies =
        settings.guards.trusted_proxies.iter().chain(settings.sign_on.iter().flat_map(|sign_on| &sign_on.proxies));
    let is_proxied = peer.is_some_and(|peer| proxies.any(|network| network.contains(&peer)));
    let prefix = match is_proxied.then(|| gate::prefix(&head.headers)).transpose() {
        Ok(prefix) => prefix.unwrap_or_default(),
        Err(why) => return refuse(&why, None, path, head),
    };
    let query = Params::parse(head.uri.query().unwrap_or_default(), &[]).ok();
    let list = query.and_then(|query| Link::parse(query.get("list")?)).map(|list| list.to_string());
    let answer = async {
        match admit(console, head, peer).await {
            Ok(user) => serve(console, &user, path, head, body)
                .await
                .unwrap_or_else(|why| refuse(&why, Some(&user), path, head)),
            Err(why) => refuse(&why, None, path, head),
        }
    };
    PageContext { zone: settings.zone.clone(), prefix, list }.set(answer).await
}

async fn admit(console: &Console, head: &Parts, peer: Option<IpAddr>) -> Result<Person, Failure> {
    if let Some((sign_on, peer)) = console.settings.sign_on.as_ref().zip(peer)
        && let Some(person) = sign_on.admit(&head.headers, peer)?
    {
        return Ok(person);
    }
    let forwarded = head.headers.get_all("x-forwarded-for").into_iter().map(HeaderValue::as_bytes);
    let client = peer.and_then(|peer| client_ip(peer, forwarded, &console.settings.guards.trusted_proxies));
    Ok(console.logins.admit(&head.headers, client).await?.person.clone())
}

async fn serve(console: &Console, user: &Person, path: &str, head: &Parts, body: Body) -> Result<Response, Failure> {
    let is_action = head.method == Method::POST;
    let form = match head.method {
        Method::GET | Method::HEAD => Default::default(),
        Method::POST if !gate::is_from_own_page(&head.headers) => return Err(Failure::OtherOrigin),
        Method::POST if !user.is_operator => return Err(Failure::OnlyOperators),
        Method::POST => (timeout(FORM_TIMEOUT, to_bytes(body, MAX_FORM_BYTES)).await.ok().and_then(Result::ok))
            .ok_or_else(|| Failure::BadInput("The form was over 16 KiB, or took over 10 s to arrive.".into()))?,
        _ => return Err(Failure::WrongMethod),
    };
    let params = Params::parse(head.uri.query().unwrap_or_default(), &form)?;
    let visit = Visit { console, user, params, here: here(path, head), version: head.version };
    let reply = if is_action { act(path, &visit).await } else { show(path, &visit).await }?;
    if is_action {
        tracing::info!(user = user.name, action = path, "console action");
    }
    Ok(match reply {
        Reply::Page { title, content } => {
            let notice = Notice::from_cookies(&head.headers);
            let page = layout::page(&title, path, Some(user), notice, &content);
            (AppendHeaders(notice.map(|_| Notice::shown())), Html(page.into_string())).into_response()
        }
        Reply::SeeOther(link, notice) => {
            (AppendHeaders(notice.map(Notice::cookie)), Redirect::to(&link.href())).into_response()
        }
        Reply::File(response) => response,
    })
}

fn here(path: &str, head: &Parts) -> Link {
    let address = head.uri.query().map_or(path.to_owned(), |query| format!("{path}?{query}"));
    Link::parse(&address).or(Link::parse(path)).unwrap_or(Link::to("/"))
}

/// The console's page on which the link or the form was, if the browser says.
fn came_from(head: &Parts) -> Option<Link> {
    if head.headers.get("sec-fetch-site").is_some_and(|site| site != "same-origin") {
        return None;
    }
    let from: Uri = head.headers.get(header::REFERER)?.to_str().ok()?.parse().ok()?;
    Link::parse(from.path_and_query()?.as_str().strip_prefix(&context::prefix())?)
}

fn refuse(failure: &Failure, user: Option<&Person>, path: &str, head: &Parts) -> Response {
    let (status, heading, advice) = failure.words();
    let may_pass = head.method == Method::GET && (user.is_none() || status == StatusCode::SERVICE_UNAVAILABLE);
    let ways = [
        ("Try again", may_pass.then(|| here(path, head))),
        ("Go back", came_from(head)),
        ("Go to the overview", user.map(|_| Link::to("/"))),
    ];
    let mut response =
        (status, Html(layout::failure(heading, &advice, &ways, path, user).into_string())).into_response();
    response.headers_mut().extend(failure.header().map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}
