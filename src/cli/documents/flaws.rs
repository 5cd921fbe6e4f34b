//! Says where a document stops being JSON and, for the slips of samples and word processors, why.

use serde::de::IgnoredAny;

const CURLY_QUOTES: [char; 6] = ['“', '”', '‘', '’', '„', '‟'];
const CURLY: &str = "a curly quote; write \" instead";

pub struct Flaw {
    /// From 0, within the document. The column counts characters.
    line: usize,
    column: usize,
    cause: String,
    /// The cause is one of the usual slips, and not just the parser's complaint.
    pub is_slip: bool,
}

impl Flaw {
    /// For a document that begins at this line and column of its file, both counted from 1.
    pub fn describe(&self, first_line: u64, first_column: usize) -> String {
        let column = self.column + if self.line == 0 { first_column } else { 1 };
        format!("not valid JSON at line {}, column {column}: {}", first_line + self.line as u64, self.cause)
    }
}

/// `None` if the body is JSON of any kind.
pub fn flaw(body: &[u8]) -> Option<Flaw> {
    let text = forgiven(&String::from_utf8_lossy(body));
    let error = serde_json::from_str::<IgnoredAny>(&text).err()?;
    let line_start: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let mut at = text.floor_char_boundary((line_start + error.column()).saturating_sub(1));
    let complaint = error.to_string();
    let complaint = complaint.rsplit_once(" at line ").map_or(&*complaint, |(complaint, _)| complaint);

    let mut cause = None;
    if text.trim().is_empty() {
        cause = Some("it is empty");
    } else if !error.is_eof() {
        (at, cause) = slip(&text, at).map_or((at, None), |(at, cause)| (at, Some(cause)));
    }
    let before = text.get(..at)?;
    let cause_or_complaint = cause.unwrap_or(match complaint.starts_with("control character") {
        true => "the string is not closed on its line",
        false => complaint,
    });
    Some(Flaw {
        line: before.matches('\n').count(),
        column: before.rsplit('\n').next()?.chars().count(),
        cause: cause_or_complaint.to_owned(),
        is_slip: cause.is_some(),
    })
}

/// The slip that made the parser stop at the offset `at`, and its own offset.
fn slip(text: &str, at: usize) -> Option<(usize, &'static str)> {
    let (before, rest) = text.split_at_checked(at)?;
    if let Some(cause) = slip_at_start(rest) {
        return Some((at, cause));
    }
    if rest.starts_with(['}', ']']) && before.trim_end().ends_with(',') {
        return Some((before.trim_end().len() - 1, "a trailing comma; remove it"));
    }
    // A string that a curly quote was meant to close runs on, to the next straight quote or the end of its line.
    let string = before.strip_suffix('"').unwrap_or(before);
    let start = string.rfind(['"', '\n']).unwrap_or(0);
    let ends_a_value = |(offset, quote): &(usize, &str)| {
        let after = string.get(start + offset + quote.len()..).unwrap_or_default().trim_start();
        after.is_empty() || after.starts_with([',', ':', '}', ']'])
    };
    string.get(start..)?.match_indices(CURLY_QUOTES).find(ends_a_value).map(|(offset, _)| (start + offset, CURLY))
}

/// The slip with which `text` begins, outside any string.
pub fn slip_at_start(text: &str) -> Option<&'static str> {
    let begins = |starts: &[&str]| starts.iter().any(|start| text.starts_with(start));
    Some(match text.chars().next()? {
        _ if begins(&["//", "/*", "#"]) => "a comment, which JSON does not allow; remove it",
        _ if begins(&["```"]) => "a Markdown fence; remove the line",
        _ if begins(&["...", "…"]) => "an ellipsis, where a sample left something out; remove it",
        _ if begins(&["True", "False", "None", "TRUE", "FALSE", "NULL"]) => "write true, false and null in lower case",
        _ if begins(&["NaN", "Infinity"]) => "JSON has no NaN or Infinity; write a number, or null",
        c if CURLY_QUOTES.contains(&c) => CURLY,
        '\'' => "a single quote; write \" instead",
        '\u{a0}' | '\u{2000}'..='\u{200b}' | '\u{202f}' | '\u{3000}' => {
            "a no-break or other special space; write a plain one"
        }
        '\u{1a}' | '\0' => "a control character; remove it",
        _ => return None,
    })
}

/// Blanks, character for character, what payhook reads in a string although JSON forbids it.
fn forgiven(text: &str) -> String {
    let (mut out, mut in_string) = (String::with_capacity(text.len()), false);
    let mut rest = text.trim_start_matches('\u{feff}').chars().peekable();
    while let Some(c) = rest.next() {
        match c {
            '\\' if in_string => {
                out.extend(rest.next_if(|c| matches!(c, '"' | '\\')).map(|_| '_').into_iter().chain(['_']))
            }
            '\0'..' ' if in_string && !matches!(c, '\r' | '\n') => out.push(' '),
            _ => {
                in_string ^= c == '"';
                out.push(c);
            }
        }
    }
    out
}
