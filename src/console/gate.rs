//! What the browser is told to enforce, and where a form may come from.

use axum::http::{HeaderMap, HeaderValue, header};

const POLICY: &str =
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

pub fn protect(headers: &mut HeaderMap) {
    for (name, value) in [
        ("content-security-policy", POLICY),
        ("x-frame-options", "DENY"),
        ("cache-control", "no-store"),
        ("x-content-type-options", "nosniff"),
        ("cross-origin-resource-policy", "same-origin"),
        // With no-referrer, a browser would send the console's own forms with the origin "null".
        ("referrer-policy", "same-origin"),
    ] {
        headers.insert(name, HeaderValue::from_static(value));
    }
}

/// Browsers say so themselves over HTTPS and on loopback, which also holds behind a proxy that rewrites Host.
/// Elsewhere they send only Origin. A request with neither came from no page at all.
pub fn is_from_own_page(headers: &HeaderMap) -> bool {
    let text = |name| headers.get(name).and_then(|value: &HeaderValue| value.to_str().ok());
    if let Some(site) = text("sec-fetch-site") {
        return site == "same-origin";
    }
    let origin = text(header::ORIGIN.as_str()).and_then(|origin| origin.split_once("://"));
    origin.zip(text(header::HOST.as_str())).is_some_and(|((_, origin), host)| origin.eq_ignore_ascii_case(host))
}
