//! Turns a text to look for into PostgreSQL regular expressions.
//!
//! Each character is spelled out in every letter case, so the database's locale plays no part and nothing in the
//! text is a wildcard.

use std::collections::BTreeSet;

/// Matches a ref or an id that holds `text`.
pub fn in_names(text: &str) -> String {
    text.chars().map(|c| format!("[{}]", cases(c).map(literal).collect::<String>())).collect()
}

/// Matches `encode(body, 'escape')` of a body that holds `text` in UTF-8, in Latin-1 or behind JSON's escapes.
pub fn in_bodies(text: &str) -> String {
    let character = |c: char| match c.is_ascii_alphanumeric() {
        true => in_names(&c.to_string()),
        false => format!("(?:{})", Vec::from_iter(cases(c).flat_map(spellings).collect::<BTreeSet<_>>()).join("|")),
    };
    // Stepping over whole bytes keeps the digits of an escaped one from being taken for text.
    format!(r"^(?:[^\\]|\\\\|\\[0-7][0-7][0-7])*{}", text.chars().map(character).collect::<String>())
}

fn cases(c: char) -> impl Iterator<Item = char> {
    fn single(mut all: impl ExactSizeIterator<Item = char>) -> Option<char> {
        if all.len() == 1 { all.next() } else { None }
    }
    let upper = single(c.to_uppercase()).unwrap_or(c);
    let lower = [c, upper].into_iter().filter_map(|c| single(c.to_lowercase()));
    lower.chain([c, upper]).collect::<BTreeSet<_>>().into_iter()
}

fn literal(c: char) -> String {
    if c.is_ascii_alphanumeric() { c.into() } else { format!(r"\U{:08x}", u32::from(c)) }
}

fn spellings(c: char) -> Vec<String> {
    let unit = |unit: &u16| format!(r"\\\\u{}", in_names(&format!("{unit:04x}")));
    let mut all = vec![escaped(c.to_string().as_bytes()), c.encode_utf16(&mut [0; 2]).iter().map(unit).collect()];
    all.extend(u8::try_from(c).map(|latin1| escaped(&[latin1])));
    let short = [('"', b'"'), ('\\', b'\\'), ('/', b'/'), ('\n', b'n'), ('\r', b'r'), ('\t', b't')];
    all.extend(short.iter().filter(|(plain, _)| *plain == c).map(|(_, letter)| escaped(&[b'\\', *letter])));
    all
}

fn escaped(bytes: &[u8]) -> String {
    let byte = |byte: &u8| match byte {
        b'\\' => r"\\\\".to_owned(),
        0 | 0x80.. => format!(r"\\{byte:03o}"),
        _ => literal(char::from(*byte)),
    };
    bytes.iter().map(byte).collect()
}
