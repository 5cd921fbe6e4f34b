//! Reads a TOML file as people save it. No error quotes a line, which may hold a secret.

use std::{char::REPLACEMENT_CHARACTER, path::Path};

use anyhow::{Error, Result, anyhow};
use toml::{Table, Value};

use super::QUOTES;
use crate::files;

/// Bytes that are not UTF-8 do no harm in a comment. Anywhere else they are refused, since their code page is unknown.
pub fn read(path: &Path) -> Result<Table> {
    let bytes = files::read_bytes(path)?;
    let text = String::from_utf8_lossy(&bytes);
    let text = if text.contains('\n') { text } else { text.replace('\r', "\n").into() };
    let parsed = text.parse::<Table>();
    if str::from_utf8(&bytes).is_err() && parsed.as_ref().ok().is_none_or(has_lost_bytes) {
        let before_comment = |line: &str| line.split('#').next().unwrap_or_default().contains(REPLACEMENT_CHARACTER);
        let anywhere = || text.lines().position(|line| line.contains(REPLACEMENT_CHARACTER)).filter(|_| parsed.is_ok());
        if let Some(index) = text.lines().position(before_comment).or_else(anywhere) {
            return Err(files::not_utf8(path, index + 1));
        }
    }
    parsed.map_err(|error| describe(path, &text, &error))
}

fn has_lost_bytes(table: &Table) -> bool {
    fn in_value(value: &Value) -> bool {
        match value {
            Value::String(text) => text.contains(REPLACEMENT_CHARACTER),
            Value::Array(items) => items.iter().any(in_value),
            Value::Table(table) => has_lost_bytes(table),
            _ => false,
        }
    }
    table.iter().any(|(key, value)| key.contains(REPLACEMENT_CHARACTER) || in_value(value))
}

fn describe(path: &Path, text: &str, error: &toml::de::Error) -> Error {
    let (before, rest) = text.split_at_checked(error.span().map_or(0, |span| span.start)).unwrap_or_default();
    let on_its_line = before.rsplit('\n').next().unwrap_or_default();
    let (line, column) = (files::line_at(before.as_bytes(), before.len()), on_its_line.chars().count() + 1);
    let whole_line = format!("{on_its_line}{}", rest.lines().next().unwrap_or_default());
    let cause = likely_slip(&whole_line).map(|slip| format!("; {slip}")).unwrap_or_default();
    anyhow!("{}, line {line}, column {column}: not valid TOML: {}{cause}", path.display(), error.message())
}

/// What an editor or a habit from another format may have done to a line that is not TOML.
fn likely_slip(line: &str) -> Option<&'static str> {
    Some(if line.contains(|c: char| QUOTES.contains(&c) && !c.is_ascii()) {
        "the line has a curly quote, so write \" instead"
    } else if line.contains(|c: char| !c.is_ascii() && c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')) {
        "the line has a no-break or invisible space, so type it again"
    } else if line.contains('\\') {
        "a backslash stays as it is only between 'single quotes'"
    } else if line.contains('$') {
        r#"to read a variable, write { env = "NAME" }"#
    } else if line.trim_start().starts_with([';', '/']) {
        "a comment begins with #"
    } else if line.trim_start().starts_with("```") {
        "this is a Markdown fence, so remove the line"
    } else {
        return None;
    })
}
