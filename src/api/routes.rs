//! Every route, its description, and its count.

use std::{sync::Arc, time::Instant};

use axum::{
    Json, Router,
    extract::{MatchedPath, Request},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{any, get},
};
use utoipa::{
    OpenApi,
    openapi::{
        self, Content, Ref, RefOr, ResponseBuilder, Schema,
        security::{Http, HttpAuthScheme, SecurityScheme},
    },
};
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    context::Api,
    failure::{Failure, Refusal},
    lists::*,
    orders::*,
};
use crate::telemetry::metrics;

/// What any route may answer, besides what it says itself.
const REFUSALS: [(&str, &str); 6] = [
    ("400", "A field is wrong, and the message names it. Nothing was changed"),
    ("401", "The token is absent or wrong"),
    ("403", "The token's level does not allow this"),
    ("404", "No such account, or it has no such order"),
    ("413", "The body is over 16 KiB"),
    ("503", "The database does not answer, or too many requests wait. Try again"),
];

#[derive(OpenApi)]
#[openapi(
    info(title = "payhook", version = "1", description = "Register orders, and learn when they are paid. A 200 means committed."),
    components(schemas(Refusal)),
    security(("token" = []))
)]
struct Description;

/// With no `api`, its paths are not found, even where the console would ask for a login.
pub fn router(api: Option<Arc<Api>>) -> Router {
    let elsewhere = |why| Router::new().route("/v1/{*rest}", any(async move || Failure::NotFound(why)));
    let Some(api) = api else { return elsewhere("the API is off: add an [api.NAME] section to the configuration") };
    let (routes, description) = OpenApiRouter::with_openapi(Description::openapi())
        .routes(routes!(get_order, register_order))
        .routes(routes!(list_orders))
        .routes(routes!(acknowledge_order))
        .routes(routes!(cancel_order))
        .routes(routes!(check_order))
        .routes(routes!(claim_resend))
        .routes(routes!(clear_order))
        .routes(routes!(list_changes))
        .routes(routes!(list_attention))
        .routes(routes!(list_movements))
        .split_for_parts();
    let description = Arc::new(completed(description));
    routes
        .route("/v1/openapi.json", get(async move || Json(&*description).into_response()))
        .method_not_allowed_fallback(async || Failure::WrongMethod)
        .with_state(api)
        .merge(elsewhere("no such route. In a ref, write / as %2F"))
        .route_layer(middleware::from_fn(count))
}

fn completed(mut description: openapi::OpenApi) -> openapi::OpenApi {
    description.info.license = None;
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    let components = description.components.get_or_insert_default();
    components.add_security_scheme("token", bearer);
    // An answer has every field, if only as null.
    for (_, schema) in
        components.schemas.iter_mut().filter(|(name, _)| !["Total", "Cancellation"].contains(&name.as_str()))
    {
        if let RefOr::T(Schema::Object(object)) = schema {
            object.required = object.properties.keys().cloned().collect();
        }
    }
    let paths = description.paths.paths.values_mut();
    for operation in paths.flat_map(|path| [&mut path.get, &mut path.put, &mut path.post]).flatten() {
        for (status, why) in REFUSALS {
            let refusal = Content::new(Some(Ref::from_schema_name("Error")));
            let response = ResponseBuilder::new().description(why).content("application/json", refusal);
            operation.responses.responses.insert(status.into(), response.into());
        }
    }
    description
}

/// The label is the route's pattern, and so holds nothing that a caller chose.
async fn count(route: MatchedPath, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let method = ["GET", "PUT", "POST"].into_iter().find(|method| request.method() == method).unwrap_or("other");
    let (response, route) = (next.run(request).await, format!("{method} {}", route.as_str()));
    metrics::api_requests_total(route.clone(), response.status().as_str().to_owned()).increment(1);
    metrics::api_request_duration_seconds(route).record(started.elapsed());
    response
}
