//! Small makers of text: safe for a terminal or a spreadsheet, a body laid out, an error on one line, a random name.

use std::{borrow::Cow, sync::LazyLock};

use anyhow::{Context, Result};
use encoding_rs::WINDOWS_1252;
use jsonformat::Indentation;
use regex::{Captures, Regex};
use serde_json::Value;

/// Writes what could move a cursor or reorder a line as `\uXXXX`, which is also valid inside JSON strings.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders =
            matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match c.is_control() || reorders {
            true => safe.push_str(&format!("\\u{:04x}", u32::from(c))),
            false => safe.push(c),
        }
    }
    safe
}

/// Outside text for a message: in quotes, and cut short after 60 characters.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Outside text, with an apostrophe before whatever a spreadsheet would run, or would spoil by reading it as a number.
pub fn spreadsheet_cell(text: &str) -> String {
    const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let loses_digits = is_digits(text) && (text.len() > 15 || text.len() > 1 && text.starts_with('0'));
    if loses_digits || text.split_once(['e', 'E']).is_some_and(|(a, b)| is_digits(a) && is_digits(b)) {
        return format!("'{text}");
    }
    let disarmed =
        |part: &str| match part.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(FORMULA_STARTS)
        {
            true => format!("'{part}"),
            false => part.to_owned(),
        };
    // Where the decimal mark is a comma, a spreadsheet starts a new cell at each semicolon.
    printable(text).split(';').map(disarmed).collect::<Vec<_>>().join(";")
}

/// A body as text, for showing, finding and erasing alike. A byte that is not UTF-8 is Windows-1252, which holds Latin-1.
pub fn decoded(body: &[u8]) -> String {
    body.utf8_chunks()
        .flat_map(|part| [part.valid().into(), WINDOWS_1252.decode_without_bom_handling(part.invalid()).0])
        .collect()
}

/// With JSON's escapes undone. The text need not be JSON.
pub fn unescaped(text: &str) -> Cow<'_, str> {
    static ESCAPES: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r#"(?:\\u[[:xdigit:]]{4})+|\\["\\/bfnrt]"#).ok());
    let plain = |found: &Captures<'_>| {
        serde_json::from_str(&format!("\"{}\"", &found[0])).unwrap_or_else(|_| found[0].to_owned())
    };
    ESCAPES.as_ref().filter(|_| text.contains('\\')).map_or(text.into(), |escapes| escapes.replace_all(text, plain))
}

/// A body for a person, in printable lines. JSON is indented, and its numbers, escapes and order stay as they came.
pub fn readable(body: &[u8]) -> String {
    let text = decoded(body);
    let text = text.trim_start_matches('\u{feff}');
    // A `Value` has a limit on its depth, and so has the indentation.
    let laid_out = serde_json::from_str::<Value>(text)
        .map_or_else(|_| text.to_owned(), |_| jsonformat::format(text, Indentation::TwoSpace));
    laid_out.lines().map(printable).collect::<Vec<_>>().join("\n")
}

/// Whether `typed` could be `word`: in any letter case, with `_` for `-`, and with a slip or two if the word is long.
pub fn resembles(typed: &str, word: &str) -> bool {
    let plain = |text: &str| text.to_ascii_lowercase().replace('-', "_");
    let slips = (word.len().saturating_sub(2) / 3).min(2);
    typed.len().abs_diff(word.len()) <= slips && strsim::levenshtein(&plain(typed), &plain(word)) <= slips
}

/// An error and its causes on one line. Libraries often repeat a cause in their own message.
pub fn causes(error: &anyhow::Error) -> String {
    let causes = error.chain().map(|cause| {
        // sqlx appends a line of PostgreSQL's own source, which would read as a line of the user's file.
        let text = cause.to_string();
        let trimmed = text.rsplit_once(" at line ").filter(|(_, line)| line.parse::<u32>().is_ok());
        trimmed.map_or(&*text, |(message, _)| message).to_owned()
    });
    causes
        .reduce(|said, cause| if said.contains(&cause) { said } else { format!("{said}: {cause}") })
        .unwrap_or_default()
}

pub fn random_hex() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).context("the system has no source of randomness")?;
    Ok(hex::encode(bytes))
}
