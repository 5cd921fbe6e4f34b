//! A CSV file as a provider or a spreadsheet saves it: with a title above its header, and any usual separator.

pub mod amounts;
pub mod two_ways;

use super::arguments::input;
use crate::text::quoted;
use amounts::Mark;
use anyhow::{Context, Result, bail, ensure};
use csv::{ByteRecord, Reader, ReaderBuilder};
use encoding_rs::Encoding;
use std::{
    io::{self, Cursor, Read, Take},
    path::Path,
};

const HEAD_BYTES: u64 = 64 << 10;
const MAX_TITLE_LINES: usize = 100;
const MAX_ROW_BYTES: u64 = 1 << 20;
const SEPARATORS: [u8; 4] = *b",;\t|";

/// What a person can say of a file that leaves it open.
#[derive(clap::Args)]
pub struct Format {
    /// The decimal mark, for amounts such as 1.250 that could have either.
    #[arg(long, value_name = "MARK", ignore_case = true)]
    pub decimal: Option<Mark>,
    /// The file's code page, such as windows-1250 [default: the one that its text fits].
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

fn encoding(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label(label.as_bytes()).context("expected a code page, such as windows-1250")
}

/// The rows of a file, cut down to `N` of its columns.
pub struct Sheet<const N: usize> {
    reader: Reader<Take<Box<dyn Read>>>,
    header: ByteRecord,
    places: [Option<usize>; N],
    lines_above: u64,
    record: ByteRecord,
}

pub struct Row<'a, const N: usize> {
    pub line: u64,
    /// With no white space around them. That of a column which the file lacks is empty.
    pub cells: [&'a str; N],
    /// How many of all its cells are not empty.
    pub filled: usize,
}

impl<const N: usize> Sheet<N> {
    /// The header is the first line that has the first `required` of `names`. An empty name asks for no column.
    pub fn open(path: &Path, format: &Format, names: [&str; N], required: usize) -> Result<Self> {
        // The two line ends show a quote that is never closed, and give the last row an end like every other's.
        let mut source = LineFeeds { source: input(path, format.encoding)?, was_return: false }.chain(&b"\n\n"[..]);
        let mut head = Vec::new();
        source.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        ensure!(!head.trim_ascii().is_empty(), "the file is empty");
        let (wanted, mut start, mut nearest) = (names.map(plain), 0, ((0, 0), Vec::new()));
        for (line, lines_above) in head.split_inclusive(|byte| *byte == b'\n').zip(0..).take(MAX_TITLE_LINES) {
            for separator in SEPARATORS.into_iter().filter(|_| line != b"\n") {
                let mut header = ByteRecord::new();
                reader(separator, &head[start..]).read_byte_record(&mut header)?;
                let found = Vec::from_iter(header.iter().map(|name| plain(&String::from_utf8_lossy(name))));
                let places = wanted.each_ref().map(|name| found.iter().position(|one| one == name && !name.is_empty()));
                let lacking = (0..required).filter(|n| places[*n].is_none() && !names[*n].is_empty()).count();
                if lacking == 0 {
                    let is_twice =
                        |name: &&String| !name.is_empty() && found.iter().filter(|one| one == name).count() > 1;
                    if let Some(name) = wanted.iter().find(is_twice) {
                        bail!("line {}: two columns are named {name:?}; rename one of them", lines_above + 1);
                    }
                    let rest: Box<dyn Read> = Box::new(Cursor::new(head.split_off(start)).chain(source));
                    let reader = reader(separator, rest.take(MAX_ROW_BYTES));
                    return Ok(Self { reader, header, places, lines_above, record: ByteRecord::new() });
                }
                // For the message: the row with the most of the names, or else the widest.
                let likeness = (required - lacking, found.len());
                if likeness > nearest.0 {
                    nearest = (likeness, found);
                }
            }
            start += line.len();
        }
        ensure!(!head.contains(&0), "this is not CSV. If it is a workbook, open it and save the sheet as CSV");
        let names = Vec::from_iter(names[..required].iter().filter(|name| !name.is_empty()).map(|name| quoted(name)));
        let found = Vec::from_iter(nearest.1.iter().take(40).map(|name| quoted(name)));
        bail!(
            "none of the first 100 lines has all of the columns {}; the likeliest header has {}. If those look garbled, \
             give --encoding",
            names.join(", "),
            found.join(", ")
        )
    }

    /// The names of the columns that were not asked for.
    pub fn other_columns(&self) -> Vec<String> {
        let others = self
            .header
            .iter()
            .enumerate()
            .filter(|(place, name)| !self.places.contains(&Some(*place)) && !is_empty(name));
        others.map(|(_, name)| quoted(String::from_utf8_lossy(name).trim())).collect()
    }

    /// It passes over empty rows, and over the header wherever it stands.
    pub fn next(&mut self) -> Result<Option<Row<'_, N>>> {
        while self.reader.read_byte_record(&mut self.record)? {
            let breaks = self.record.as_slice().iter().filter(|byte| **byte == b'\n').count() as u64;
            let is_whole = self.reader.get_ref().limit() > 0 && !self.record.as_slice().ends_with(b"\n\n");
            let line = self.lines_above + self.reader.position().line() - breaks - u64::from(is_whole);
            ensure!(is_whole, "line {line}: a quote is not closed, or the row has over 1 MiB");
            self.reader.get_mut().set_limit(MAX_ROW_BYTES);
            let filled = self.record.iter().filter(|cell| !is_empty(cell)).count();
            if filled == 0
                || self.places.iter().flatten().all(|place| self.record.get(*place) == self.header.get(*place))
            {
                continue;
            }
            ensure!(
                self.record.iter().skip(self.header.len()).all(is_empty),
                "line {line}: it has more cells than the header; put quotes around any that holds the separator, or save \
                 with semicolons"
            );
            let mut cells = [""; N];
            for (cell, place) in cells.iter_mut().zip(self.places) {
                let text = str::from_utf8(place.and_then(|place| self.record.get(place)).unwrap_or_default()).ok();
                *cell =
                    bare(text.with_context(|| {
                        format!("line {line}: it is not UTF-8; name its code page with --encoding")
                    })?);
            }
            return Ok(Some(Row { line, cells, filled }));
        }
        Ok(None)
    }
}

/// Fails if a spreadsheet has read a long id as a number, and rounded it.
pub fn check_id(id: &str) -> Result<&str> {
    ensure!(id.len() <= 1024 && !id.contains('\0'), "{} has over 1,024 bytes, or a NUL", quoted(id));
    ensure!(
        !((id.contains("E+") || id.contains("e+")) && id.replace(',', ".").parse::<f64>().is_ok()),
        "a spreadsheet has read an id as a number, and changed it to {id}. Use the file as it was exported, or import \
         that column as text before you save"
    );
    Ok(id)
}

fn reader<R: Read>(separator: u8, source: R) -> Reader<R> {
    ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(source)
}

fn is_empty(cell: &[u8]) -> bool {
    cell.trim_ascii().is_empty()
}

/// Without white space, and without what exports put around a cell so that a spreadsheet leaves it alone.
fn bare(cell: &str) -> &str {
    let cell = cell.trim_matches(is_blank);
    let in_quotes = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    in_quotes.or(cell.strip_prefix('\'')).unwrap_or(cell).trim()
}

/// A name in lower case, with one underscore between its words.
pub fn plain(name: &str) -> String {
    let words = bare(name).split(|c| is_blank(c) || c == '_' || c == '-').filter(|word| !word.is_empty());
    Vec::from_iter(words).join("_").to_lowercase()
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}')
}

/// Turns CRLF and CR into LF, so that lines are counted as an editor counts them.
struct LineFeeds<R> {
    source: R,
    was_return: bool,
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (read, mut kept) = (self.source.read(buffer)?, 0);
            for place in 0..read {
                let byte = buffer[place];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from(!(self.was_return && byte == b'\n'));
                self.was_return = byte == b'\r';
            }
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}
