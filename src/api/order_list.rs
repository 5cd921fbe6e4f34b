//! `orders`, a page at a time.

use std::sync::Arc;

use axum::{Json, extract::State, http::request::Parts};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    context::Api,
    failure::{Failure, in_time},
    input,
};
use crate::{
    domain::OrderState,
    providers::Provider,
    store::{
        Time,
        queries::orders::{
            Order,
            list::{self, Cleared, Filter, Place},
        },
    },
};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Wanted {
    /// The `cursor` of the last page. Leave it out for the first.
    after: Option<String>,
    /// The most orders to return.
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<u32>,
    /// Only those whose best attempt is of this provider.
    #[param(example = "pagsmile")]
    provider: Option<String>,
    #[param(schema_with = input::one_of::<OrderState>)]
    state: Option<String>,
    cleared: Option<bool>,
    /// Only those that have changed at this time or later.
    #[param(value_type = Option<String>, format = DateTime, example = "2026-01-15T00:00:00Z")]
    updated_since: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Orders {
    items: Vec<Order>,
    /// Pass this as `after` for the next page. Null on the last.
    #[schema(required)]
    cursor: Option<String>,
}

/// List the orders that have a payment
///
/// The latest changed come first.
#[utoipa::path(get, tag = "orders", path = "/v1/orders", params(Wanted), responses((status = 200, description = "A page", body = Orders)))]
pub async fn list_orders(State(api): State<Arc<Api>>, head: Parts) -> Result<Json<Orders>, Failure> {
    api.admit(&head.headers, &[])?;
    let Wanted { after, limit, provider, state, cleared, updated_since } = input::query(&head.uri)?;
    let provider = provider.map(|written| {
        let name = Some(Provider::spelt(&written)).filter(|name| Provider::is_name(name));
        name.ok_or_else(|| Failure::invalid("provider", "expected a provider's name"))
    });
    let since = updated_since.map(|text| {
        // An offset's + comes as a space unless it was percent-encoded.
        let time = text.parse().or_else(|_| text.replace(' ', "+").parse()).ok().map(storable);
        time.ok_or_else(|| Failure::invalid("updated_since", "expected a time such as 2026-01-15T00:00:00Z"))
    });
    let filter = Filter {
        state: state.map(|name| input::choice::<OrderState>("state", &name)).transpose()?.map(Into::into),
        provider: provider.transpose()?,
        cleared: cleared.map(|cleared| if cleared { Cleared::Yes } else { Cleared::No }),
        since: since.transpose()?,
        before: None,
    };
    let after = after
        .map(|text| place(&text).ok_or_else(|| Failure::invalid("after", "expected the cursor of an earlier page")));
    let size = input::page_size(limit)?.unsigned_abs() as usize;
    let page = in_time(list::page(&api.database, &filter, after.transpose()?, size)).await?;
    let cursor = |place: Place| URL_SAFE_NO_PAD.encode(format!("{} {}", place.updated_at.0, place.order_key));
    Ok(Json(Orders { items: page.orders, cursor: page.next.map(cursor) }))
}

fn place(cursor: &str) -> Option<Place> {
    let text = String::from_utf8(URL_SAFE_NO_PAD.decode(cursor).ok()?).ok().filter(|text| !text.contains('\0'))?;
    let (time, order_key) = text.split_once(' ')?;
    Some(Place { updated_at: storable(time.parse().ok()?), order_key: order_key.into() })
}

/// PostgreSQL cannot read a year before 1, and no order is older than this.
fn storable(time: Timestamp) -> Time {
    Time(time.max(Timestamp::UNIX_EPOCH))
}
