//! What can still be made out in a body that is not valid JSON. It serves only to tell whose body it is.

use serde_json::{Map, Value};

const MAX_DEPTH: usize = 16;

/// A JSON object of the `"name": value` pairs in the text, nested as they seem to be, or of a form's fields.
pub fn members(body: &[u8]) -> Vec<u8> {
    let text = String::from_utf8_lossy(body);
    let (mut root, mut path, mut rest) = (Value::Object(Map::new()), Vec::new(), &*text);
    while let Some((name, after)) = next_name(rest) {
        rest = after;
        if let Some(inside) = rest.strip_prefix('[').map(str::trim_start).unwrap_or(rest).strip_prefix('{') {
            path.push(name);
            rest = inside;
        } else if let Some((value, after)) = scalar(rest) {
            let object = path.iter().take(MAX_DEPTH).try_fold(&mut root, |object, name| {
                Some(object.as_object_mut()?.entry(*name).or_insert(Map::new().into()))
            });
            object.and_then(Value::as_object_mut).map(|object| object.entry(name).or_insert(value));
            rest = after;
        }
        // Whatever stands before the next name ends objects, or begins the next one in a list.
        let between =
            next_name(rest).map_or("", |(name, _)| rest.split(&format!("\"{name}\"")).next().unwrap_or_default());
        let closed = between.matches('}').count().saturating_sub(between.matches('{').count());
        path.truncate(path.len().saturating_sub(closed));
    }
    if root.as_object().is_some_and(Map::is_empty) {
        root = url::form_urlencoded::parse(body).collect();
    }
    root.to_string().into()
}

/// The next plain word in quotes that a colon follows, and the text after that colon.
fn next_name(mut text: &str) -> Option<(&str, &str)> {
    loop {
        text = text.split_once('"')?.1;
        let (name, after) = text.split_once('"')?;
        if let Some(value) = after.trim_start().strip_prefix(':')
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        {
            return Some((name, value.trim_start()));
        }
    }
}

/// A string or a number at the start of the text, and what follows it. A number stays text, as an id does.
fn scalar(text: &str) -> Option<(Value, &str)> {
    if text.starts_with('"') {
        let mut strings = serde_json::Deserializer::from_str(text).into_iter::<String>();
        return Some((strings.next()?.ok()?.into(), text.get(strings.byte_offset()..)?));
    }
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    text.split_at_checked(end).filter(|_| end > 0).map(|(number, rest)| (number.into(), rest))
}

#[cfg(test)]
mod tests {
    use super::members;

    #[test]
    fn names_keep_their_place_however_the_body_is_broken() {
        for (body, expected) in [
            (r#""id":"a","customer":{"id":"b"},"n":15"#, r#"{"customer":{"id":"b"},"id":"a","n":"15"}"#),
            (r#"{"user": {"name": "Ana "Bia" Lima"}, "id": "a", }"#, r#"{"id":"a","user":{"name":"Ana "}}"#),
            (r#"{"list":[{"id":"b"},{"id":"c"}],"id":"a","cut":"x"#, r#"{"id":"a","list":{"id":"b"}}"#),
            ("id=a%2Fb&n=1", r#"{"id":"a/b","n":"1"}"#),
        ] {
            assert_eq!(String::from_utf8(members(body.as_bytes())).unwrap(), expected);
        }
    }
}
