//! Cuts a stream into JSON objects with their exact bytes: JSON Lines, pretty-printed documents, or an array of either.

use std::io::{self, Read};

use serde::de::IgnoredAny;

use crate::providers::MAX_BODY_BYTES;

/// A line's number, and the document that begins on it or what is wrong there.
pub type Document = (usize, Result<Vec<u8>, String>);

pub struct Documents<R> {
    source: R,
    /// From `start` on, it holds more than the largest document, unless the source has ended.
    buffer: Vec<u8>,
    start: usize,
    has_ended: bool,
    line: usize,
    is_in_array: bool,
}

impl<R: Read> Documents<R> {
    pub fn new(source: R) -> Self {
        Self { source, buffer: Vec::new(), start: 0, has_ended: false, line: 1, is_in_array: false }
    }

    pub fn next(&mut self) -> io::Result<Option<Document>> {
        loop {
            match self.rest()?.first() {
                None => {
                    return Ok(std::mem::take(&mut self.is_in_array)
                        .then(|| (self.line, Err("the array is not closed; is the file cut short?".into()))));
                }
                Some(bracket @ (b'[' | b']')) => self.is_in_array = *bracket == b'[',
                // Also a byte-order mark, which files joined with `cat` have in their middle.
                Some(b',' | b' ' | b'\t' | b'\r' | b'\n' | 0xef | 0xbb | 0xbf) => {}
                Some(_) => break,
            }
            self.advance(1);
        }
        let (line, rest) = (self.line, self.rest()?);
        let mut values =
            serde_json::Deserializer::from_slice(&rest[..rest.len().min(MAX_BODY_BYTES)]).into_iter::<IgnoredAny>();
        let problem = match values.next() {
            Some(Ok(_)) if rest.starts_with(b"{") => {
                let body = rest[..values.byte_offset()].to_vec();
                self.advance(body.len());
                return Ok(Some((line, Ok(body))));
            }
            Some(Err(error)) if error.is_eof() && rest.len() > MAX_BODY_BYTES => {
                "the document is larger than 1 MiB".into()
            }
            Some(Err(error)) if rest.starts_with(b"{") => {
                let place = format!("at line {} column", error.line());
                format!(
                    "not valid JSON: {}",
                    error.to_string().replace(&place, &format!("at line {} column", line + error.line() - 1))
                )
            }
            _ => "not a JSON object".into(),
        };
        // The next document is taken to be at the start of a line.
        while !self.rest()?.is_empty() && !self.rest()?.starts_with(b"\n{") {
            self.advance(1);
        }
        self.is_in_array = false;
        Ok(Some((line, Err(problem))))
    }

    fn rest(&mut self) -> io::Result<&[u8]> {
        if !self.has_ended && self.buffer.len() - self.start <= MAX_BODY_BYTES {
            self.buffer.drain(..std::mem::take(&mut self.start));
            self.has_ended = self.source.by_ref().take(2 * MAX_BODY_BYTES as u64).read_to_end(&mut self.buffer)? == 0;
        }
        Ok(&self.buffer[self.start..])
    }

    fn advance(&mut self, bytes: usize) {
        self.line += self.buffer[self.start..][..bytes].iter().filter(|byte| **byte == b'\n').count();
        self.start += bytes;
    }
}
