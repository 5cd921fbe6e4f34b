//! Reads a request's query and body. What is wrong is refused with the name of its field.

use std::{str::FromStr, time::Duration};

use axum::{body::Body, http::Uri};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use serde::de::DeserializeOwned;
use strum::VariantNames;
use tokio::time::timeout;
use url::form_urlencoded;
use utoipa::openapi::{ObjectBuilder, Type};

use super::failure::Failure;
use crate::settings::parse_choice;

const MAX_BODY_BYTES: usize = 16 << 10;
const BODY_TIMEOUT: Duration = Duration::from_secs(10);

/// A parameter with no value counts as absent.
pub fn query<T: DeserializeOwned>(uri: &Uri) -> Result<T, Failure> {
    let given =
        form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()).filter(|(_, value)| !value.is_empty());
    let given = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
    named("query", serde_urlencoded::Deserializer::new(form_urlencoded::parse(given.as_bytes())))
}

/// An empty body, or `null`, is `{}`. Content-Type is not looked at.
pub async fn json<T: DeserializeOwned>(body: Body) -> Result<T, Failure> {
    let bytes = match timeout(BODY_TIMEOUT, Limited::new(body, MAX_BODY_BYTES).collect()).await {
        Ok(Ok(whole)) => whole.to_bytes(),
        Ok(Err(error)) if error.is::<LengthLimitError>() => return Err(Failure::TooLarge),
        _ => return Err(Failure::invalid("body", "it broke off, or took over 10 s to arrive")),
    };
    let text = match bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).trim_ascii() {
        [] | b"null" => b"{}",
        text @ [b'{', ..] => text,
        _ => return Err(Failure::invalid("body", "expected a JSON object")),
    };
    let mut reader = serde_json::Deserializer::from_slice(text);
    let value = named("body", &mut reader)?;
    reader.end().map(|()| value).map_err(|error| Failure::invalid("body", error))
}

fn named<'de, T: DeserializeOwned>(whole: &str, reader: impl serde::Deserializer<'de>) -> Result<T, Failure> {
    serde_path_to_error::deserialize(reader).map_err(|error| match &*error.path().to_string() {
        "." | "?" => Failure::invalid(whole, error.inner()),
        field => Failure::invalid(field, error.inner()),
    })
}

/// PostgreSQL cannot store a NUL.
pub fn text<'a>(field: &str, text: &'a str, most_chars: usize) -> Result<&'a str, Failure> {
    match !text.is_empty() && text.chars().count() <= most_chars && !text.contains('\0') {
        true => Ok(text),
        false => Err(Failure::invalid(field, format!("expected 1 to {most_chars} characters, and no NUL"))),
    }
}

pub fn page_size(limit: Option<u32>) -> Result<i32, Failure> {
    let limit = i32::try_from(limit.unwrap_or(100)).ok().filter(|limit| (1..=1000).contains(limit));
    limit.ok_or_else(|| Failure::invalid("limit", "expected 1 to 1000"))
}

/// An optional field. `expected` says what `parse` takes.
pub fn read<T>(
    field: &str,
    text: Option<String>,
    expected: &str,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>, Failure> {
    text.map(|text| parse(&text).ok_or_else(|| Failure::invalid(field, format!("expected {expected}")))).transpose()
}

/// A cursor of the feed or of the movements. With none, it is the beginning.
pub fn position(cursor: Option<String>) -> Result<i64, Failure> {
    let is_cursor = |text: &&str| text.len() == 19 && text.bytes().all(|byte| byte.is_ascii_digit()) && *text < "9";
    Ok(read("after", cursor, "the cursor of an earlier answer", |text| Some(text).filter(is_cursor)?.parse().ok())?
        .unwrap_or(0))
}

/// One of an enum's names, in any letter case.
pub fn choice<T: FromStr + VariantNames>(field: &str, name: &str) -> Result<T, Failure> {
    parse_choice(name).map_err(|error| Failure::invalid(field, error))
}

/// Describes what `choice` takes.
pub fn one_of<T: VariantNames>() -> ObjectBuilder {
    ObjectBuilder::new().schema_type(Type::String).enum_values(Some(T::VARIANTS.iter().copied()))
}
