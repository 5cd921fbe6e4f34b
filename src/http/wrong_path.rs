//! A POST to a path that is no route. It is counted and logged and, if it has a provider's signature, kept as
//! the request that it was probably meant to be, so that `replay --rejected` can put it through every guard.

use std::time::Instant;

use axum::{
    body::{Body, HttpBody},
    http::{Uri, request::Parts},
    response::Response,
};
use bytes::Bytes;

use super::{
    App, answer,
    path::{self, Addressee},
    request::{describe, fill_trail, peer_ip},
};
use crate::{
    providers::{Code, Genuine, Provider, Refusal, Request, Route, SMALL_BODY_BYTES},
    telemetry::metrics,
    text,
};

/// No more of a path than this is looked at.
const MAX_SEGMENTS: usize = 12;
/// Usual in the URLs that people give providers, and so neither an account nor a token.
const USUAL_WORDS: &[&str] =
    &["hook", "hooks", "callback", "notify", "notification", "ipn", "payhook", "payment", "v2"];

pub async fn handle(app: &App, head: &Parts, body: Body) -> Response {
    let started = Instant::now();
    let has_header =
        |provider: &Provider| provider.signature_header.is_some_and(|name| head.headers.contains_key(name));
    // A message that is signed inside its body is small.
    let worth_reading = app.accounts.providers().any(has_header) || body.size_hint().lower() <= SMALL_BODY_BYTES as u64;
    let read = if worth_reading { app.large_bodies.read(&head.headers, body).await.ok() } else { None };
    let (body, _permits) = read.unwrap_or_default();
    let meant = app.large_bodies.examine(&body, || meant(app, head, &body)).await;

    let (provider, refusal) = meant
        .as_ref()
        .map_or((metrics::NO_PROVIDER, Refusal::WRONG_PATH), |(request, refusal)| (request.provider.name, *refusal));
    let (request_id, path, result) = (app.request_id(), masked(app, head.uri.path()), Code::NotFound.into());
    let client = app.client_ip(head, peer_ip(head)).map(tracing::field::display);
    tracing::warn!(request_id, provider, result, detail = refusal.detail, path, client, "webhook refused");
    if let Some((mut request, _)) = meant.filter(|_| !body.is_empty()) {
        fill_trail(app, &mut request, head);
        request.trail.wrong_path = Some(path);
        let account = app.accounts.addressed(&request).cloned();
        app.rejections.keep(request, account, refusal);
    }
    answer::finish(answer::no_route(), request_id, provider, result, started)
}

/// Providers may share a header's name. The one whose guards it passes is taken, or else one that the path names.
fn meant(app: &App, head: &Parts, body: &Bytes) -> Option<(Request, Refusal)> {
    let as_for = |provider| Request {
        body: body.clone(),
        ..describe(app, provider, guess_addressee(app, provider, &head.uri), head)
    };
    let signed =
        app.accounts.providers().rev().map(as_for).filter(|request| request.may_be_genuine(Refusal::WRONG_PATH));
    let fit = |request: Request| {
        let is_named = path::segments(head.uri.path())
            .take(MAX_SEGMENTS)
            .any(|segment| text::resembles(segment, request.provider.name));
        ((Genuine::verify(&app.accounts, &request).1.is_ok(), is_named), request)
    };
    let ((passes, _), request) = signed.map(fit).max_by_key(|(fit, _)| *fit)?;
    Some((request, if passes { Refusal::ONLY_WRONG_PATH } else { Refusal::WRONG_PATH }))
}

/// The account is the one that the path names, else the token's, else the one that a command would take. A name that
/// is not configured stays as it is, so that its webhooks are never given to another account.
fn guess_addressee(app: &App, provider: &Provider, uri: &Uri) -> Addressee {
    let segments: Vec<_> = path::segments(uri.path()).take(MAX_SEGMENTS).collect();
    let after = |place: Option<usize>| place.and_then(|place| segments.get(place + 1..)).unwrap_or_default();
    let is_account = |segment: &&str| app.accounts.get(provider.name, &path::decoded(segment)).is_some();
    let (provider_at, account_at) =
        (segments.iter().position(|s| text::resembles(s, provider.name)), segments.iter().rposition(is_account));

    let after_account = after(account_at.or(provider_at.map(|place| place + 1))).join("/");
    let anywhere = segments.iter().rev().map(|segment| path::hashed(segment));
    let token = path::choose_token(provider, path::tokens(uri, &after_account).chain(anywhere), &app.accounts);
    if let Route::Fixed { .. } = provider.route {
        return Addressee { account: None, token };
    }
    let is_token = |segment: &str| app.accounts.with_token(provider, path::hashed(segment)).next().is_some();
    let unknown = after(provider_at).first().filter(|segment| !is_word(app, segment) && !is_token(segment));
    let named = unknown.or(account_at.and_then(|place| segments.get(place))).map(|segment| path::decoded(segment));
    let implied = || {
        let by_token = token.and_then(|token| app.accounts.only_with_token(provider, token));
        by_token.or(app.accounts.chosen(provider.name, None).ok()).map(|account| account.name.clone())
    };
    Addressee { account: named.or_else(implied), token }
}

/// The path with `*` for every segment but an account's name or a usual word, even a misspelt one.
fn masked(app: &App, path: &str) -> String {
    let shown = |segment| {
        let (name, hash) = (path::decoded(segment), path::hashed(segment));
        let is_token =
            app.accounts.providers().any(|provider| app.accounts.with_token(provider, hash).next().is_some());
        let is_known = is_word(app, segment) || app.accounts.iter().any(|account| account.name == name);
        if is_known && !is_token { name } else { "*".to_owned() }
    };
    format!("/{}", path::segments(path).take(MAX_SEGMENTS).map(shown).collect::<Vec<_>>().join("/"))
}

fn is_word(app: &App, segment: &str) -> bool {
    let mut words = app
        .routes
        .words()
        .chain(app.accounts.providers().map(|provider| provider.name))
        .chain(USUAL_WORDS.iter().copied());
    segment.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        && words.any(|word| text::resembles(segment, word))
}
