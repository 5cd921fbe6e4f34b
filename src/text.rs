//! Small makers of text: safe for a terminal, an error on one line, a random name.

use anyhow::{Context, Result};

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
