//! `needs_attention`, a page at a time.

use std::sync::Arc;

use axum::{Json, extract::State, http::request::Parts};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    context::Api,
    failure::{Failure, in_time},
    input,
    shapes::Problem,
};
use crate::{domain::Reason, store::queries::attention};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Wanted {
    /// The `cursor` of the last page. Leave it out for the first.
    #[param(pattern = "^([0-9]{1,17}_-?[0-9]{1,10}_-?[0-9]{1,19})?$")]
    after: Option<String>,
    /// The most rows to return.
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<u32>,
    /// Only the rows of this reason.
    #[param(schema_with = input::one_of::<Reason>)]
    reason: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Attention {
    items: Vec<Problem>,
    /// Pass this as `after` for the next page. Null on the last.
    #[schema(required)]
    cursor: Option<String>,
}

/// List what needs a person
///
/// The rows come oldest first.
#[utoipa::path(get, tag = "attention", path = "/v1/attention", params(Wanted), responses((status = 200, description = "A page", body = Attention)))]
pub async fn list_attention(State(api): State<Arc<Api>>, head: Parts) -> Result<Json<Attention>, Failure> {
    api.admit(&head.headers, &[])?;
    let Wanted { after, limit, reason } = input::query(&head.uri)?;
    let after = after
        .map(|text| place(&text).ok_or_else(|| Failure::invalid("after", "expected the cursor of an earlier page")));
    let reason = reason.map(|name| input::choice("reason", &name));
    let page = attention::page(&api.database, reason.transpose()?, after.transpose()?, input::page_size(limit)?);
    let (items, next) = in_time(page).await?;
    Ok(Json(Attention { items, cursor: next.map(|(time, place, hash)| format!("{time}_{place}_{hash}")) }))
}

fn place(cursor: &str) -> Option<attention::Place> {
    let [time, place, hash] = Vec::from_iter(cursor.split('_'))[..] else { return None };
    let time = time.parse().ok().filter(|micros| (0..10_i64.pow(17)).contains(micros))?;
    Some((time, place.parse().ok()?, hash.parse().ok()?))
}
