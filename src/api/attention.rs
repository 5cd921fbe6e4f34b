//! `needs_attention`, a page at a time.

use std::sync::Arc;

use axum::{Json, extract::State, http::request::Parts};
use serde::{Deserialize, Serialize};
use strum::VariantArray;
use utoipa::{
    IntoParams, ToSchema,
    openapi::{ObjectBuilder, Type},
};

use super::{
    context::Api,
    failure::{Failure, in_time},
    input,
    shapes::Problem,
};
use crate::{domain::Reason, store::queries::api};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Wanted {
    /// The `cursor` of the last page. Leave it out for the first.
    #[param(pattern = "^(-?[0-9]{1,18}_-?[0-9]{1,19})?$")]
    after: Option<String>,
    /// The most rows to return.
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<u32>,
    /// Only the rows of this reason.
    #[param(schema_with = reason_schema)]
    reason: Option<String>,
}

fn reasons() -> Vec<&'static str> {
    Reason::VARIANTS.iter().map(Into::into).collect()
}

fn reason_schema() -> ObjectBuilder {
    ObjectBuilder::new().schema_type(Type::String).enum_values(Some(reasons()))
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
    let place = |text: &str| text.split_once('_').and_then(|(time, hash)| time.parse().ok().zip(hash.parse().ok()));
    let after = after
        .map(|text| place(&text).ok_or_else(|| Failure::invalid("after", "expected the cursor of an earlier page")));
    let reason = reason.map(|name| {
        name.to_ascii_lowercase()
            .parse()
            .map_err(|_| Failure::invalid("reason", format!("expected one of {}", reasons().join(", "))))
    });
    let page = api::attention(&api.database, reason.transpose()?, after.transpose()?, input::page_size(limit)?);
    let (items, next) = in_time(page).await?;
    Ok(Json(Attention { items, cursor: next.map(|(time, hash)| format!("{time}_{hash}")) }))
}
