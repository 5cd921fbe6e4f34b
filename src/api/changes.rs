//! The feed.

use std::{sync::Arc, time::Duration};

use axum::{
    extract::State,
    http::{header::CONTENT_TYPE, request::Parts},
    response::IntoResponse,
};
use serde::Deserialize;
use utoipa::IntoParams;

use super::{
    context::Api,
    failure::{Failure, in_time},
    input,
    waiting::Changes,
};
use crate::store::queries::feed;

const MAX_WAIT_S: u32 = 30;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Wanted {
    /// The `cursor` of the last answer. Leave it out to start at the beginning, or give `now` to start at the end.
    #[param(pattern = "^([0-8][0-9]{18}|now)?$", example = "0000000000000000000")]
    after: Option<String>,
    /// The most changes to return.
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<u32>,
    /// If there is no change yet, wait up to so many seconds for one.
    #[param(maximum = 30, default = 0)]
    wait: Option<u32>,
}

/// Read the changes after a cursor
///
/// They come oldest first. A reader that passes back the last `cursor` never skips or repeats one.
#[utoipa::path(get, tag = "changes", path = "/v1/changes", params(Wanted), responses((status = 200, description = "A page", body = Changes)))]
pub async fn list_changes(State(api): State<Arc<Api>>, head: Parts) -> Result<impl IntoResponse, Failure> {
    api.admit(&head.headers, &[])?;
    let Wanted { after, limit, wait } = input::query(&head.uri)?;
    let after = match after.as_deref() {
        Some("now") => in_time(feed::end(&api.database)).await?,
        cursor => input::position(cursor)?,
    };
    let wait = Some(wait.unwrap_or(0)).filter(|wait| *wait <= MAX_WAIT_S);
    let wait = wait.ok_or_else(|| Failure::invalid("wait", "expected 0 to 30 seconds"))?;
    let page = api.feed.after(after, input::page_size(limit)?, Duration::from_secs(wait.into())).await?;
    Ok(([(CONTENT_TYPE, "application/json")], page))
}
