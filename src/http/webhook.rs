//! The one handler that all providers share: read, verify, store, answer.

use std::{
    net::SocketAddr,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Instant, SystemTime},
};

use axum::{
    body::Body,
    http::{HeaderMap, HeaderValue, request::Parts},
    response::Response,
};
use bytes::Bytes;
use percent_encoding::percent_decode_str;

use super::{App, answer};
use crate::{
    providers::{Account, Code, Genuine, Provider, Refusal, Request, Route, TokenHash, Trail, client_ip},
    store::{Stored, Unavailable},
    telemetry::metrics,
};

/// `prefix_bytes` is the length of the provider's own part of the path.
pub async fn handle(
    app: Arc<App>,
    provider: &'static Provider,
    prefix_bytes: usize,
    http: axum::extract::Request,
) -> Response {
    let started = Instant::now();
    let (head, body) = http.into_parts();
    let mut request = describe(&app, provider, prefix_bytes, &head);
    let mut account = None;
    let outcome = receive(&app, &head.headers, body, &mut request, &mut account).await;

    let request_id = hex::encode(app.next_request_id.fetch_add(1, Relaxed).to_be_bytes());
    let result = outcome.unwrap_or_else(|refusal| refusal.code.into());
    metrics::requests::answered(provider.name, result, started.elapsed());
    // Only a configured name is logged: what the URL calls an account could be a misplaced token.
    let name = account.map(|account| account.name.as_str());
    let mut response = match outcome {
        Ok(_) => {
            tracing::info!(request_id, provider = provider.name, account = name, result, "webhook");
            answer::success(provider.acknowledgement)
        }
        Err(refusal @ Refusal { code, detail }) => {
            let client = request.source_ip.map(tracing::field::display);
            tracing::warn!(
                request_id,
                provider = provider.name,
                account = name,
                result,
                detail,
                client,
                "webhook refused"
            );
            // The others say nothing about the message itself, and its sender tries again.
            if !matches!(code, Code::Unavailable | Code::RequestTimeout | Code::IncompleteBody) {
                app.rejections.keep(request, account.cloned(), refusal);
            }
            answer::refusal(code)
        }
    };
    response.headers_mut().extend(HeaderValue::try_from(request_id).map(|id| (REQUEST_ID, id)));
    response
}

const REQUEST_ID: axum::http::HeaderName = axum::http::HeaderName::from_static("x-request-id");

/// Fills in the body and the account as it learns them, for the log and for `rejections`.
async fn receive<'a>(
    app: &'a App,
    headers: &HeaderMap,
    body: Body,
    request: &mut Request,
    account: &mut Option<&'a Arc<Account>>,
) -> Result<&'static str, Refusal> {
    let read = app.large_bodies.read(headers, body).await;
    let _permits;
    (request.body, _permits) = read.inspect_err(|_| *account = app.accounts.addressed(request))?;
    let verified;
    (*account, verified) = app.large_bodies.examine(&request.body, || Genuine::verify(&app.accounts, request)).await;
    match app.writer.store(verified?).await {
        Ok(Stored::New) => Ok("stored"),
        Ok(Stored::Duplicate) => Ok("duplicate"),
        Ok(Stored::NonceReused) => Err(Refusal::NONCE_REUSED),
        Ok(Stored::UnknownOrder) => Err(Code::NotFound.because("the order is not registered with expect_order")),
        Err(Unavailable(why)) => Err(Code::Unavailable.because(why)),
    }
}

/// The request but for its body.
fn describe(app: &App, provider: &'static Provider, prefix_bytes: usize, head: &Parts) -> Request {
    let rest = head.uri.path().get(prefix_bytes..).unwrap_or_default().trim_matches('/');
    let (account, path_token) = match provider.route {
        Route::Standard => rest.split_once('/').unwrap_or((rest, "")),
        Route::Fixed { .. } => ("", rest),
    };
    let query_tokens = head.uri.query().unwrap_or_default().split('&').filter_map(|pair| pair.strip_prefix("token="));
    let token = [path_token].into_iter().chain(query_tokens).find(|token| !token.is_empty());
    let peer = head.extensions.get::<SocketAddr>();
    let signature = provider.signature_header.and_then(|name| head.headers.get(name));
    Request {
        provider,
        path_account: (!account.is_empty()).then(|| percent_decode_str(account).decode_utf8_lossy().into_owned()),
        token: token.map(|token| TokenHash::of(&percent_decode_str(token).collect::<Vec<_>>())),
        source_ip: peer.and_then(|peer| {
            client_ip(
                peer.ip(),
                head.headers.get_all("x-forwarded-for").into_iter().map(HeaderValue::as_bytes),
                &app.trusted_proxies,
            )
        }),
        received_at: SystemTime::now(),
        signature: signature.map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned()),
        body: Bytes::new(),
        trail: Trail::default(),
    }
}
