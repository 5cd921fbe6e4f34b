//! The one handler that all providers share: read, verify, store, answer.

use std::{sync::Arc, time::Instant};

use axum::{
    body::Body,
    http::{HeaderMap, request::Parts},
    response::Response,
};
use tracing::{field::display, info, warn};

use super::{
    App, answer,
    path::Addressee,
    request::{describe, fill_trail},
};
use crate::{
    domain::Reading,
    providers::{Account, Accounts, Code, Genuine, Provider, Refusal, Request},
    settings::SecretHash,
    store::{Stored, Unavailable},
    telemetry::metrics,
};

pub async fn handle(
    app: &App,
    provider: &'static Provider,
    addressee: Addressee,
    head: &Parts,
    body: Body,
) -> Response {
    let started = Instant::now();
    let mut request = describe(app, provider, addressee, head);
    let mut account = None;
    let outcome = receive(app, &head.headers, body, &mut request, &mut account).await;

    // Only a configured name is logged: what the URL calls an account could be a misplaced token.
    let (request_id, name) = (app.request_id(), account.map(|account| account.name.as_str()));
    let (acknowledgement, provider) = (provider.acknowledgement, provider.name);
    let (result, response) = match outcome {
        Ok((message, result)) => {
            let Reading { payment_id, order_ref, .. } = &message.reading;
            info!(request_id, provider, account = name, result, payment_id, order_ref, "webhook");
            (result, answer::success(acknowledgement))
        }
        Err(refusal) => {
            let refusal @ Refusal { code, detail } = move_misplaced_token(&app.accounts, &mut request, refusal);
            let (result, client) = (code.into(), request.source_ip.map(display));
            warn!(request_id, provider, account = name, result, detail, client, "webhook refused");
            // The others say nothing about the message itself, and its sender tries again.
            if !matches!(code, Code::Unavailable | Code::RequestTimeout | Code::IncompleteBody) {
                fill_trail(app, &mut request, head);
                app.rejections.keep(request, account.cloned(), refusal);
            }
            (result, answer::refusal(code))
        }
    };
    answer::finish(response, request_id, provider, result, started)
}

/// Gives the message, and the word for how it was taken. It fills in the body and the account as it learns them, for the log and for `rejections`.
async fn receive<'a>(
    app: &'a App,
    headers: &HeaderMap,
    body: Body,
    request: &mut Request,
    account: &mut Option<&'a Arc<Account>>,
) -> Result<(Genuine, &'static str), Refusal> {
    let read = app.large_bodies.read(headers, body).await;
    let _permits;
    (request.body, _permits) = read.inspect_err(|_| *account = app.accounts.addressed(request))?;
    let verified;
    (*account, verified) = app.large_bodies.examine(&request.body, || Genuine::verify(&app.accounts, request)).await;
    let message = verified?;
    let place = message.key.unwrap_or_default() + 1;
    metrics::secret_matches_total(request.provider.name, message.account.name.clone(), place.to_string()).increment(1);
    match app.writer.store(message.clone()).await {
        Ok(Stored::New) => Ok((message, "stored")),
        Ok(Stored::Duplicate) => Ok((message, "duplicate")),
        Ok(Stored::NonceReused) => Err(Refusal::NONCE_REUSED),
        Ok(Stored::UnknownOrder) => Err(Code::NotFound.because("the order is not registered with expect_order")),
        Err(Unavailable(why)) => Err(Code::Unavailable.because(why)),
    }
}

/// A token in the account's place is kept as a hash, like any other, with the account that it belongs to.
fn move_misplaced_token(accounts: &Accounts, request: &mut Request, refusal: Refusal) -> Refusal {
    let misplaced = request.path_account.as_ref().filter(|_| refusal.code == Code::UnknownAccount);
    let Some(token) = misplaced.map(SecretHash::of) else { return refusal };
    if accounts.with_token(request.provider, token).next().is_none() {
        return refusal;
    }
    let owner = accounts.only_with_token(request.provider, token).map(|account| account.name.clone());
    (request.path_account, request.token) = (Some(owner.unwrap_or_default()), Some(token));
    Refusal::TOKEN_FOR_ACCOUNT
}
