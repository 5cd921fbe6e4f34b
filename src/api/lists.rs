//! The routes that give a page at a time: orders, changes, problems and movements.

use std::{sync::Arc, time::Duration};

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
    domain::{OrderState, Reason},
    providers::Provider,
    store::{
        Time,
        queries::{
            attention::{self, Problem},
            books::movements::{self, Movement},
            feed::{self, Change},
            orders::{
                Order,
                list::{self, Cleared, Filter, Place},
            },
        },
    },
};

const MAX_WAIT_S: u32 = 30;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct OrdersQuery {
    /// The `cursor` of the last page. Leave it out for the first.
    after: Option<String>,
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
    cursor: Option<String>,
}

/// List the orders that have a payment, the latest changed first
#[utoipa::path(get, tag = "orders", path = "/v1/orders", params(OrdersQuery), responses((status = 200, description = "A page", body = Orders)))]
pub async fn list_orders(State(api): State<Arc<Api>>, head: Parts) -> Result<Json<Orders>, Failure> {
    let OrdersQuery { after, limit, provider, state, cleared, updated_since } = api.query(&head)?;
    let provider_name = |written: &str| Some(Provider::spelt(written)).filter(|name| Provider::is_name(name));
    // An offset's + comes as a space unless it was percent-encoded. PostgreSQL cannot read a year before 1.
    let time = |text: &str| {
        Some(Time(
            text.parse().or_else(|_| text.replace(' ', "+").parse::<Timestamp>()).ok()?.max(Timestamp::UNIX_EPOCH),
        ))
    };
    let place = |cursor: &str| {
        let text = String::from_utf8(URL_SAFE_NO_PAD.decode(cursor).ok()?).ok().filter(|text| !text.contains('\0'))?;
        text.split_once(' ').and_then(|(at, key)| Some(Place { updated_at: time(at)?, order_key: key.into() }))
    };
    let filter = Filter {
        state: state.map(|name| input::choice::<OrderState>("state", &name)).transpose()?.map(Into::into),
        provider: input::read("provider", provider, "a provider's name", provider_name)?,
        cleared: cleared.map(|cleared| if cleared { Cleared::Yes } else { Cleared::No }),
        since: input::read("updated_since", updated_since, "a time such as 2026-01-15T00:00:00Z", time)?,
        before: None,
    };
    let after = input::read("after", after, "the cursor of an earlier page", place)?;
    let page =
        in_time(list::page(&api.database, &filter, after, input::page_size(limit)?.unsigned_abs() as usize)).await?;
    let cursor = |place: Place| URL_SAFE_NO_PAD.encode(format!("{} {}", place.updated_at.0, place.order_key));
    Ok(Json(Orders { items: page.orders, cursor: page.next.map(cursor) }))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ChangesQuery {
    /// The `cursor` of the last answer. Leave it out to start at the beginning, or give `now` to start at the end.
    #[param(pattern = "^([0-8][0-9]{18}|now)?$", example = "0000000000000000000")]
    after: Option<String>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<u32>,
    /// If there is no change yet, wait up to so many seconds for one.
    #[param(maximum = 30, default = 0)]
    wait: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct Changes {
    changes: Vec<Change>,
    /// Pass this as `after` next time.
    cursor: String,
}

/// Read the changes after a cursor
///
/// They come oldest first. A reader that passes back the last `cursor` never skips or repeats one.
#[utoipa::path(get, tag = "changes", path = "/v1/changes", params(ChangesQuery), responses((status = 200, description = "A page", body = Changes)))]
pub async fn list_changes(State(api): State<Arc<Api>>, head: Parts) -> Result<Json<Changes>, Failure> {
    let ChangesQuery { after, limit, wait } = api.query(&head)?;
    let after = match after.as_deref() {
        Some("now") => in_time(feed::end(&api.database)).await?,
        _ => input::position(after)?,
    };
    let wait = Some(wait.unwrap_or(0)).filter(|wait| *wait <= MAX_WAIT_S);
    let wait = wait.ok_or_else(|| Failure::invalid("wait", "expected 0 to 30 seconds"))?;
    let changes = api.feed.after(after, input::page_size(limit)?, Duration::from_secs(wait.into())).await?;
    Ok(Json(Changes { cursor: changes.last().map_or(format!("{after:019}"), |last| last.cursor.clone()), changes }))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct AttentionQuery {
    /// The `cursor` of the last page. Leave it out for the first.
    #[param(pattern = "^([0-9]{1,17}_-?[0-9]{1,10}_-?[0-9]{1,19})?$")]
    after: Option<String>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<u32>,
    #[param(schema_with = input::one_of::<Reason>)]
    reason: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Attention {
    items: Vec<Problem>,
    /// Pass this as `after` for the next page. Null on the last.
    cursor: Option<String>,
}

/// List what needs a person, oldest first
#[utoipa::path(get, tag = "attention", path = "/v1/attention", params(AttentionQuery), responses((status = 200, description = "A page", body = Attention)))]
pub async fn list_attention(State(api): State<Arc<Api>>, head: Parts) -> Result<Json<Attention>, Failure> {
    let AttentionQuery { after, limit, reason } = api.query(&head)?;
    let place = |cursor: &str| {
        let [time, place, hash] = Vec::from_iter(cursor.split('_'))[..] else { return None };
        let time = time.parse().ok().filter(|micros| (0..10_i64.pow(17)).contains(micros))?;
        Some((time, place.parse().ok()?, hash.parse().ok()?))
    };
    let after = input::read("after", after, "the cursor of an earlier page", place)?;
    let reason = reason.map(|name| input::choice("reason", &name)).transpose()?;
    let (items, next) = in_time(attention::page(&api.database, reason, after, input::page_size(limit)?)).await?;
    Ok(Json(Attention { items, cursor: next.map(|(time, place, hash)| format!("{time}_{place}_{hash}")) }))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct MovementsQuery {
    /// The `cursor` of the last answer. Leave it out to start at the beginning.
    #[param(pattern = "^([0-8][0-9]{18})?$", example = "0000000000000000000")]
    after: Option<String>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct Movements {
    movements: Vec<Movement>,
    /// Pass this as `after` next time.
    cursor: String,
}

/// Read the movements of money after a cursor
///
/// They come in the order recorded. A reader that passes back the last `cursor` never skips or repeats one.
#[utoipa::path(get, tag = "books", path = "/v1/movements", params(MovementsQuery), responses((status = 200, description = "A page", body = Movements)))]
pub async fn list_movements(State(api): State<Arc<Api>>, head: Parts) -> Result<Json<Movements>, Failure> {
    let MovementsQuery { after, limit } = api.query(&head)?;
    let after = input::position(after)?;
    let movements = in_time(movements::after(&api.database, after, input::page_size(limit)?)).await?;
    Ok(Json(Movements {
        cursor: format!("{:019}", movements.last().and_then(|last| last.id).unwrap_or(after)),
        movements,
    }))
}
