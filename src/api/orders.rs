//! One order: read it, and say things of it.

use std::sync::Arc;

use axum::{
    Json,
    body::Body,
    extract::{Path, State, rejection::PathRejection},
    http::request::Parts,
};
use serde::{Deserialize, Deserializer, Serialize, de::Error};
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};

use super::{
    clients::Level::{self, Application, Operator, Reader},
    context::Api,
    failure::{Failure, Refusal, in_time},
    input,
    shapes::Order,
};
use crate::{
    domain::{Amount, Direction, Reason},
    jobs::status_calls::{Checked, ask_now},
    providers::Provider,
    store::queries::{
        accounts,
        actions::Actor,
        orders::{self, OrderName, whole::WholeOrder},
    },
};

const MAX_REF_BYTES: usize = 1024;
const MAX_NOTE_CHARS: usize = 1000;
const MAX_CURRENCY_CHARS: usize = 32;

type Answer<T = Order> = Result<Json<T>, Failure>;
type Call<'a> = (Actor<'a>, OrderName<'a>);
type InPath = Result<Path<OrderPath>, PathRejection>;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct OrderPath {
    /// With `-` or `_`.
    #[param(example = "pagsmile")]
    provider: String,
    #[param(example = "default")]
    account: String,
    /// Your own reference for the order, percent-encoded, of up to 1,024 bytes.
    #[param(example = "1001", min_length = 1, max_length = 1024)]
    r#ref: String,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Choice {
    /// Name it for a payout. With none, a ref that is known only as a payout means that, and any other means its pay-in.
    #[param(value_type = Option<String>, pattern = "^(payin|payout)?$", example = "payin")]
    direction: Option<Direction>,
}

/// A part that is left out stays as it was. One that was never given is not compared with what is paid.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Total {
    #[serde(default, deserialize_with = "exact")]
    #[schema(value_type = Option<WrittenAmount>)]
    amount: Option<Amount>,
    #[schema(example = "BRL", min_length = 1, max_length = 32)]
    currency: Option<String>,
}

/// It is read exactly, with up to 20 digits before the point and 18 after.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "it only describes what `exact` reads")]
enum WrittenAmount {
    #[schema(example = "159.20")]
    Text(String),
    Number(f64),
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Cancellation {
    #[schema(example = "Out of stock", min_length = 1, max_length = 1000)]
    note: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Clearance {
    #[schema(example = "The rest came by bank transfer", min_length = 1, max_length = 1000)]
    note: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Acknowledgement {
    #[schema(schema_with = input::one_of::<Reason>)]
    reason: String,
    #[schema(example = "Refunded by bank transfer", min_length = 1, max_length = 1000)]
    note: String,
}

#[derive(Serialize, ToSchema)]
pub struct Claim {
    /// Send the payout again only if this is true.
    resend: bool,
}

/// Read an order
#[utoipa::path(get, tag = "orders", path = "/v1/orders/{provider}/{account}/{ref}", params(OrderPath, Choice), responses((status = 200, description = "The order", body = Order)))]
pub async fn get_order(State(api): State<Arc<Api>>, mut path: InPath, head: Parts) -> Answer {
    let (_, order) = named(&api, &mut path, &head, &[]).await?;
    let is_reader = api.admit(&head.headers, &[])?.level == Reader;
    shown(in_time(api.orders.call(&order, None)).await?, !is_reader)
}

/// Register an order
///
/// payhook then compares what is paid with this total. A repeat replaces the parts that it gives. For the level `application`.
#[utoipa::path(put, tag = "orders", path = "/v1/orders/{provider}/{account}/{ref}", params(OrderPath, Choice), request_body = Option<Total>, responses((status = 200, description = "The order", body = Order)))]
pub async fn register_order(State(api): State<Arc<Api>>, mut path: InPath, head: Parts, body: Body) -> Answer {
    let (actor, order) = named(&api, &mut path, &head, &[Application]).await?;
    let Total { amount, currency } = input::json(body).await?;
    let currency =
        currency.as_deref().map(|currency| input::text("currency", currency.trim(), MAX_CURRENCY_CHARS)).transpose()?;
    let total = [Some(actor.name), amount.as_ref().map(Amount::as_str), currency].map(|part| part.map(String::from));
    let registered = in_time(api.orders.call(&order, Some(total))).await?;
    done(&actor, "register");
    shown(registered, true)
}

/// Cancel an order
///
/// It is final, and stops nothing at the provider. For the levels `application` and `operator`.
#[utoipa::path(post, tag = "orders", path = "/v1/orders/{provider}/{account}/{ref}/cancel", params(OrderPath, Choice), request_body = Option<Cancellation>, responses((status = 200, description = "The order", body = Order)))]
pub async fn cancel_order(State(api): State<Arc<Api>>, mut path: InPath, head: Parts, body: Body) -> Answer {
    let (actor, order) = named(&api, &mut path, &head, &[Application, Operator]).await?;
    let Cancellation { note } = input::json(body).await?;
    let note = note.as_deref().map(|note| input::text("note", note, MAX_NOTE_CHARS)).transpose()?;
    let direction = in_time(orders::direction_meant(&api.database, &order)).await?;
    let order = OrderName { direction: direction.as_deref(), ..order };
    in_time(actor.cancel(&order, note)).await?;
    done(&actor, "cancel");
    read(&api, &order).await
}

/// Clear an order
///
/// A person says to treat it as paid in full. For the level `operator`.
#[utoipa::path(post, tag = "orders", path = "/v1/orders/{provider}/{account}/{ref}/clear", params(OrderPath, Choice), request_body = Clearance, responses(
    (status = 200, description = "The order", body = Order),
    (status = 409, description = "The order holds no money", body = Refusal),
))]
pub async fn clear_order(State(api): State<Arc<Api>>, mut path: InPath, head: Parts, body: Body) -> Answer {
    let (actor, order) = named(&api, &mut path, &head, &[Operator]).await?;
    let Clearance { note } = input::json(body).await?;
    let (note, Json(known)) = (input::text("note", &note, MAX_NOTE_CHARS)?, read(&api, &order).await?);
    let order = OrderName { direction: Some(&known.row.direction), ..order };
    in_time(actor.clear(&order, note)).await?;
    done(&actor, "clear");
    read(&api, &order).await
}

/// Acknowledge an order's problems
///
/// It hides the order's rows of that reason until there is news, and clears nothing. For the level `operator`.
#[utoipa::path(post, tag = "orders", path = "/v1/orders/{provider}/{account}/{ref}/acknowledge", params(OrderPath, Choice), request_body = Acknowledgement, responses((status = 200, description = "The order", body = Order)))]
pub async fn acknowledge_order(State(api): State<Arc<Api>>, mut path: InPath, head: Parts, body: Body) -> Answer {
    let (actor, order) = named(&api, &mut path, &head, &[Operator]).await?;
    let Acknowledgement { reason, note } = input::json(body).await?;
    let (reason, note) = (input::choice::<Reason>("reason", &reason)?, input::text("note", &note, MAX_NOTE_CHARS)?);
    let Json(known) = read(&api, &order).await?;
    let order = OrderName { direction: Some(&known.row.direction), ..order };
    in_time(actor.acknowledge_order(&order, reason.into(), note)).await?;
    done(&actor, "acknowledge");
    read(&api, &order).await
}

/// Ask the provider about an order
///
/// Its answer is applied like a webhook. It may take 20 s. For the levels `application` and `operator`.
#[utoipa::path(post, tag = "orders", path = "/v1/orders/{provider}/{account}/{ref}/check", params(OrderPath, Choice), responses(
    (status = 200, description = "The order", body = Order),
    (status = 409, description = "The account has no status_url", body = Refusal),
    (status = 502, description = "The call failed, which proves nothing", body = Refusal),
))]
pub async fn check_order(State(api): State<Arc<Api>>, mut path: InPath, head: Parts) -> Answer {
    let (actor, order) = named(&api, &mut path, &head, &[Application, Operator]).await?;
    let caller = api.callers.iter().find(|caller| caller.is_for(order.provider, order.account));
    let caller = caller
        .ok_or_else(|| Failure::Conflict("the account has no status_url, so its provider cannot be asked".into()))?;
    if let Checked::Failed(why) = ask_now(&api.database, &api.writer, caller, order.order_ref).await? {
        return Err(Failure::ProviderFailed(why));
    }
    done(&actor, "check");
    read(&api, &order).await
}

/// Claim the right to send a payout again
///
/// It is granted to one caller, if the last check found that the gateway never created the payout. For the level
/// `application`.
#[utoipa::path(post, tag = "orders", path = "/v1/orders/{provider}/{account}/{ref}/claim-resend", params(OrderPath, Choice), responses((status = 200, description = "Whether it is granted", body = Claim)))]
pub async fn claim_resend(State(api): State<Arc<Api>>, mut path: InPath, head: Parts) -> Answer<Claim> {
    let (actor, order) = named(&api, &mut path, &head, &[Application]).await?;
    let resend = in_time(orders::claim_resend(&api.database, &order)).await?;
    if resend {
        done(&actor, "claim-resend");
    }
    Ok(Json(Claim { resend }))
}

/// Who calls, and about which order. A stranger learns nothing of what is configured.
async fn named<'a>(api: &'a Api, path: &'a mut InPath, head: &Parts, levels: &[Level]) -> Result<Call<'a>, Failure> {
    let actor = Actor { name: &api.admit(&head.headers, levels)?.name, database: api.database.clone() };
    let Path(OrderPath { provider, account, r#ref }) =
        path.as_mut().map_err(|why| Failure::invalid("path", why.body_text()))?;
    if r#ref.len() > MAX_REF_BYTES || r#ref.contains('\0') {
        return Err(Failure::invalid("ref", "expected 1 to 1024 bytes, and no NUL"));
    }
    let direction = input::query::<Choice>(&head.uri)?.direction.map(Into::into);
    *provider = Provider::spelt(provider);
    // The orders of a provider that is no longer declared can still be read.
    let is_known = match levels.is_empty() && api.accounts.provider(provider).is_err() {
        true => in_time(accounts::is_stored(&api.database, Some(provider), Some(account))).await?,
        false => api.accounts.get(provider, account).is_some(),
    };
    is_known
        .then_some((actor, OrderName { provider, account, order_ref: r#ref, direction }))
        .ok_or(Failure::UnknownAccount)
}

async fn read(api: &Api, order: &OrderName<'_>) -> Answer {
    shown(in_time(api.orders.call(order, None)).await?, true)
}

fn shown(order: Option<WholeOrder>, shows_error_messages: bool) -> Answer {
    let order = order.ok_or(Failure::NotFound("that order is not registered or canceled, and has no payment"))?;
    Ok(Json(Order::new(order, shows_error_messages)))
}

fn done(actor: &Actor<'_>, action: &str) {
    tracing::info!(client = actor.name, action, "api action");
}

/// A number is taken as it is written, and never goes through a float.
fn exact<'de, D: Deserializer<'de>>(reader: D) -> Result<Option<Amount>, D::Error> {
    let Some(raw) = Option::<Box<RawValue>>::deserialize(reader)? else { return Ok(None) };
    let text = serde_json::from_str::<String>(raw.get()).unwrap_or_else(|_| raw.get().into());
    let why = "expected a decimal such as \"159.20\" that is not negative, with up to 20 digits before the point and 18 after";
    Amount::parse(&text).map(Some).ok_or_else(|| D::Error::custom(why))
}
