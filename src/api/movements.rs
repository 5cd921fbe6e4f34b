//! `movements`, in the order recorded.

use std::sync::Arc;

use axum::{Json, extract::State, http::request::Parts};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    context::Api,
    failure::{Failure, in_time},
    input,
    shapes::Movement,
};
use crate::store::queries::books;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Wanted {
    /// The `cursor` of the last answer. Leave it out to start at the beginning.
    #[param(pattern = "^([0-8][0-9]{18})?$", example = "0000000000000000000")]
    after: Option<String>,
    /// The most movements to return.
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct Movements {
    movements: Vec<Movement>,
    /// Pass this as `after` next time.
    #[schema(example = "0001768469400123457")]
    cursor: String,
}

/// Read the movements of money after a cursor
///
/// They come in the order recorded. A reader that passes back the last `cursor` never skips or repeats one.
#[utoipa::path(get, tag = "books", path = "/v1/movements", params(Wanted), responses((status = 200, description = "A page", body = Movements)))]
pub async fn list_movements(State(api): State<Arc<Api>>, head: Parts) -> Result<Json<Movements>, Failure> {
    api.admit(&head.headers, &[])?;
    let Wanted { after, limit } = input::query(&head.uri)?;
    let after = input::position(after.as_deref())?;
    let movements: Vec<Movement> =
        in_time(books::movements::after(&api.database, after, input::page_size(limit)?)).await?;
    let cursor = format!("{:019}", movements.last().map_or(after, |last| last.id));
    Ok(Json(Movements { movements, cursor }))
}
