//! Files as people save them.

use anyhow::{Context, Result, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::{
    fs::File,
    io::{self, Cursor, Read},
    path::Path,
};

const MAX_FILE_BYTES: usize = 1 << 20;
const SAMPLE_BYTES: usize = 256 << 10;

/// Turns a file into UTF-8. Its encoding is that of its byte-order mark, or else the one given, or else the one that its
/// first 256 KiB are in. UTF-8 passes unchanged, valid or not.
pub fn decode(mut source: impl Read, given: Option<&'static Encoding>) -> io::Result<impl Read> {
    let (mut sample, mut detector) = (Vec::new(), EncodingDetector::new(Iso2022JpDetection::Deny));
    source.by_ref().take(SAMPLE_BYTES as u64).read_to_end(&mut sample)?;
    detector.feed(&sample, sample.len() < SAMPLE_BYTES);
    let encoding = given.unwrap_or_else(|| detector.guess(None, Utf8Detection::Allow));
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding((encoding != UTF_8).then_some(encoding)).bom_override(true).utf8_passthru(true).strip_bom(true);
    Ok(decoder.build(Cursor::new(sample).chain(source)))
}

/// Reads a configuration, secret or certificate file of up to 1 MiB.
pub fn read_file(path: &Path) -> Result<String> {
    let mut text = String::new();
    File::open(path)
        .and_then(|file| decode(file, None)?.take(MAX_FILE_BYTES as u64 + 1).read_to_string(&mut text))
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(text.len() <= MAX_FILE_BYTES, "{} is larger than 1 MiB", path.display());
    Ok(text)
}
