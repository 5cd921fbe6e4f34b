//! Cuts a stream into JSON objects: JSON Lines, pretty-printed documents, or an array of either.
//!
//! It only finds where each object ends, so the bytes stay exact, memory stays bounded, and a
//! broken one costs no more than itself.

pub mod flaws;

use std::{
    borrow::Cow,
    io::{self, BufRead},
};

use crate::providers::{Json, MAX_BODY_BYTES};

const NO_OBJECT: &str = "not a JSON object";

pub struct Document {
    pub first_line: u64,
    pub last_line: u64,
    pub body: Result<Vec<u8>, Cow<'static, str>>,
}

pub struct Documents<R> {
    source: R,
    line: u64,
    /// In characters, from 0.
    column: usize,
    /// Nothing but white space has come on this line.
    at_margin: bool,
    in_array: bool,
}

impl<R: BufRead> Documents<R> {
    pub fn new(source: R) -> Self {
        Self { source, line: 1, column: 0, at_margin: true, in_array: false }
    }

    pub fn next(&mut self) -> io::Result<Option<Document>> {
        while let Some(byte) = self.peek()? {
            match byte {
                b'{' => return self.object().map(Some),
                b'[' if !self.in_array => self.in_array = true,
                b']' if self.in_array => self.in_array = false,
                // Also a byte-order mark, which files joined with `cat` have in their middle.
                b',' | b' ' | b'\t' | b'\r' | b'\n' | 0xef | 0xbb | 0xbf => {}
                _ => return self.junk().map(Some),
            }
            self.advance(byte);
        }
        let unclosed = std::mem::take(&mut self.in_array);
        Ok(unclosed.then(|| self.bad_line("the array is not closed; is the file cut short?")))
    }

    fn object(&mut self) -> io::Result<Document> {
        let (first_line, indent) = (self.line, self.column);
        let describe = |flaw: &flaws::Flaw| Cow::from(flaw.describe(first_line, indent + 1));
        let (mut last_line, mut previous, mut body) = (first_line, b'{', Vec::new());
        let (mut depth, mut in_string, mut escaped, mut pretty) = (0_u64, false, false, true);
        while let Some(byte) = self.peek()? {
            // An object as far left as this one began is the next document, unless a value is due.
            let value_is_due = pretty && (matches!(previous, b':' | b'[') || (previous == b',' && depth > 1));
            if byte == b'{' && depth > 0 && self.at_margin && self.column <= indent && !value_is_due {
                break;
            }
            if !byte.is_ascii_whitespace() {
                pretty &= depth == 0 || self.line > first_line;
                (last_line, previous) = (self.line, byte);
            }
            self.advance(byte);
            if body.len() <= MAX_BODY_BYTES {
                body.push(byte);
            }
            match (byte, in_string, std::mem::take(&mut escaped)) {
                (b'\n', ..) => in_string = false,
                (_, _, true) => {}
                (b'\\', true, _) => escaped = true,
                (b'"', ..) => in_string = !in_string,
                (b'{' | b'[', false, _) => depth += 1,
                (b'}' | b']', false, _) => depth -= 1,
                _ => {}
            }
            if depth == 0 {
                let body = match body.len() > MAX_BODY_BYTES {
                    true => Err("the document is larger than 1 MiB".into()),
                    false if Json::with(&body, |json| json.object().is_some()) => Ok(body),
                    false => Err(flaws::flaw(&body).map_or(NO_OBJECT.into(), |flaw| describe(&flaw))),
                };
                return Ok(Document { first_line, last_line, body });
            }
        }
        // A quote or a bracket in a comment, or a curly quote, can hide the end.
        let slip = flaws::flaw(&body).filter(|flaw| flaw.is_slip);
        let problem = slip.map_or("the JSON object is not closed".into(), |flaw| describe(&flaw));
        Ok(Document { first_line, last_line, body: Err(problem) })
    }

    /// Skips to the end of the line or, in an array, of the element.
    fn junk(&mut self) -> io::Result<Document> {
        let (column, mut start) = (self.column + 1, Vec::new());
        while let Some(byte) = self.peek()?.filter(|byte| *byte != b'\n') {
            if self.in_array && matches!(byte, b',' | b']') {
                break;
            }
            if start.len() < 8 {
                start.push(byte);
            }
            self.advance(byte);
        }
        Ok(match flaws::slip_at_start(&String::from_utf8_lossy(&start)) {
            Some(slip) => self.bad_line(format!("{NO_OBJECT} at column {column}: {slip}")),
            None => self.bad_line(format!("{NO_OBJECT} at column {column}")),
        })
    }

    fn bad_line(&self, problem: impl Into<Cow<'static, str>>) -> Document {
        Document { first_line: self.line, last_line: self.line, body: Err(problem.into()) }
    }

    fn peek(&mut self) -> io::Result<Option<u8>> {
        Ok(self.source.fill_buf()?.first().copied())
    }

    fn advance(&mut self, byte: u8) {
        self.source.consume(1);
        self.at_margin = byte == b'\n' || (self.at_margin && byte.is_ascii_whitespace());
        match byte {
            b'\n' => (self.line, self.column) = (self.line + 1, 0),
            // These continue a character of UTF-8.
            0x80..0xc0 => {}
            _ => self.column += 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Documents;

    /// Each document as `line:text`, or `line:!` if it is bad.
    fn cut(text: &str) -> Vec<String> {
        let mut documents = Documents::new(text.as_bytes());
        let found = std::iter::from_fn(|| documents.next().unwrap());
        found
            .map(|d| format!("{}:{}", d.first_line, d.body.map_or("!".into(), |b| String::from_utf8(b).unwrap())))
            .collect()
    }

    #[test]
    fn every_layout_yields_the_exact_objects() {
        assert_eq!(cut("{\"a\":\"}\\\"\"}\r\n\r\n\u{feff}{}"), ["1:{\"a\":\"}\\\"\"}", "3:{}"]);
        assert_eq!(cut("[{\"a\":[{}]},\n {}]"), ["1:{\"a\":[{}]}", "2:{}"]);
        let flush_left = "{\n\"a\":\n{\n},\n\"b\": [\n{},\n{}\n]\n}";
        assert_eq!(cut(flush_left), [format!("1:{flush_left}")]);
    }

    #[test]
    fn a_broken_document_costs_only_itself() {
        for broken in ["{\"a\":", "{\"a\":\"x", "{\"a\":[1,", "{\"a\":\"x\\", "{", "oops", "\"a\"", "}"] {
            assert_eq!(cut(&format!("{{}}\n{broken}\n{{}}\n")), ["1:{}", "2:!", "3:{}"], "{broken}");
        }
        assert_eq!(cut("[1,{}"), ["1:!", "1:{}", "1:!"]);
        assert_eq!(cut("[\n {\n  \"a\": 1,\n {\n }\n]"), ["2:!", "4:{\n }"]);
    }
}
