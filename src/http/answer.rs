//! Every answer's status and body.

use std::time::Instant;

use axum::{
    http::{HeaderName, HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};

use crate::{providers::Code, telemetry::metrics};

pub fn success((content_type, body): (&'static str, &'static str)) -> Response {
    ([(header::CONTENT_TYPE, HeaderValue::from_static(content_type))], body).into_response()
}

pub fn ok() -> Response {
    success(("text/plain", "ok"))
}

/// PIS partners rely on the exact bodies of the first four.
pub fn refusal(code: Code) -> Response {
    let (status, message) = match code {
        Code::MissingSignature => (StatusCode::UNAUTHORIZED, Some("Signature must be provided")),
        Code::InvalidSignature => (StatusCode::UNAUTHORIZED, Some("Signature verification failed")),
        Code::NotFound => (StatusCode::NOT_FOUND, Some("Resource does not exist")),
        Code::InvalidPayload => (StatusCode::BAD_REQUEST, None),
        Code::StaleTimestamp => (StatusCode::UNAUTHORIZED, Some("Timestamp is too far from now")),
        Code::IpNotAllowed => (StatusCode::FORBIDDEN, Some("Address is not allowed")),
        Code::InvalidToken => (StatusCode::FORBIDDEN, Some("URL token is absent or wrong")),
        Code::UnknownAccount => (StatusCode::NOT_FOUND, Some("Account is not configured")),
        Code::PayloadTooLarge => (StatusCode::PAYLOAD_TOO_LARGE, Some("Body is larger than 1 MiB")),
        Code::UnsupportedEncoding => (StatusCode::UNSUPPORTED_MEDIA_TYPE, Some("Content-Encoding must be identity")),
        Code::RequestTimeout => (StatusCode::REQUEST_TIMEOUT, Some("Request was not sent within 10 s")),
        Code::IncompleteBody => (StatusCode::BAD_REQUEST, Some("Body ended early or is wrongly framed")),
        Code::Unavailable => (StatusCode::SERVICE_UNAVAILABLE, Some("Cannot store events now; try again")),
    };
    let mut response = error(status, code.into(), message);
    if code == Code::Unavailable {
        response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("5"));
    }
    response
}

pub fn no_route() -> Response {
    error(StatusCode::NOT_FOUND, Code::NotFound.into(), Some("No such route"))
}

pub fn wrong_method(allowed: &'static str) -> Response {
    let refusal = error(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", Some("Method is not allowed here"));
    ([(header::ALLOW, allowed)], refusal).into_response()
}

/// Counts a POST, and adds the id under which it is logged.
pub fn finish(
    mut response: Response,
    id: String,
    provider: &'static str,
    result: &'static str,
    began: Instant,
) -> Response {
    const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
    metrics::requests_total(provider, result).increment(1);
    metrics::request_duration_seconds(provider).record(began.elapsed());
    response.headers_mut().extend(HeaderValue::try_from(id).map(|id| (REQUEST_ID, id)));
    response
}

pub fn error(status: StatusCode, code: &str, message: Option<&str>) -> Response {
    let body = match message {
        Some(message) => serde_json::json!({ "error": code, "message": message }),
        None => serde_json::json!({ "error": code }),
    };
    (status, [(header::CONTENT_TYPE, HeaderValue::from_static("application/json"))], body.to_string()).into_response()
}

/// A refusal as bytes, for a connection that is being taken away from the HTTP library.
pub async fn last_words(code: Code) -> Vec<u8> {
    let (head, body) = refusal(code).into_parts();
    let body = axum::body::to_bytes(body, 1024).await.unwrap_or_default();
    let mut text = format!("HTTP/1.1 {}\r\nconnection: close\r\ncontent-length: {}\r\n", head.status, body.len());
    for (name, value) in &head.headers {
        text += &format!("{name}: {}\r\n", value.to_str().unwrap_or_default());
    }
    [text.as_bytes(), b"\r\n", &body].concat()
}
