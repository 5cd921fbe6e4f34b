//! Reads a body within limits on its size, its time, and the memory of all bodies together.

use std::time::Duration;

use axum::{
    body::{Body, HttpBody},
    http::{HeaderMap, header::CONTENT_ENCODING},
};
use bytes::Bytes;
use http_body_util::BodyExt;
use tokio::{
    sync::{Mutex, Semaphore, SemaphorePermit},
    task::block_in_place,
    time::timeout,
};

use crate::providers::{Code, MAX_BODY_BYTES, Refusal, SMALL_BODY_BYTES};

/// A small body needs nothing from the budget, so large ones cannot starve it.
const BUDGET_BYTES: usize = 32 << 20;
const BODY_TIMEOUT: Duration = Duration::from_secs(10);

const TOO_LARGE: Refusal = Code::PayloadTooLarge.because("the body is larger than 1 MiB");

pub struct Budget {
    bytes: Semaphore,
    turn: Mutex<()>,
}

impl Budget {
    pub fn new() -> Self {
        Self { bytes: Semaphore::new(BUDGET_BYTES), turn: Mutex::new(()) }
    }

    /// Hashes or parses a body. Large ones take turns off the threads that serve connections, which they would hold up.
    pub async fn examine<T>(&self, body: &[u8], work: impl FnOnce() -> T) -> T {
        if body.len() <= SMALL_BODY_BYTES {
            return work();
        }
        let _turn = self.turn.lock().await;
        block_in_place(work)
    }

    /// The body counts against the budget until the permits are dropped.
    pub async fn read(&self, headers: &HeaderMap, body: Body) -> Result<(Bytes, Vec<SemaphorePermit<'_>>), Refusal> {
        let mut codings =
            headers.get_all(CONTENT_ENCODING).iter().flat_map(|value| value.as_bytes().split(|b| *b == b','));
        if codings.any(is_compression) {
            return Err(Code::UnsupportedEncoding.because("the body is compressed"));
        }
        if body.size_hint().lower() > MAX_BODY_BYTES as u64 {
            return Err(TOO_LARGE);
        }
        let late = Code::RequestTimeout.because("the body was not sent within 10 s");
        timeout(BODY_TIMEOUT, self.collect(body)).await.unwrap_or(Err(late))
    }

    async fn collect(&self, mut body: Body) -> Result<(Bytes, Vec<SemaphorePermit<'_>>), Refusal> {
        let (mut bytes, mut permits) = (Vec::new(), Vec::new());
        while let Some(frame) = body.frame().await {
            let frame = frame.or(Err(Code::IncompleteBody.because("the body ended early or is wrongly framed")))?;
            let Some(data) = frame.data_ref() else { continue };
            let needed = bytes.len() + data.len();
            if needed > MAX_BODY_BYTES {
                return Err(TOO_LARGE);
            }
            if needed > bytes.capacity() {
                // Growing once to the declared length leaves the allocator no trail of copies.
                let rest = body.size_hint().exact().and_then(|rest| usize::try_from(rest).ok());
                let capacity = rest.map_or(needed.next_power_of_two(), |rest| needed + rest);
                if capacity > SMALL_BODY_BYTES {
                    let more = u32::try_from(capacity - bytes.capacity().max(SMALL_BODY_BYTES)).or(Err(TOO_LARGE))?;
                    let spent = Code::Unavailable.because("too many large bodies are under way");
                    permits.push(self.bytes.try_acquire_many(more).or(Err(spent))?);
                }
                bytes.reserve_exact(capacity - bytes.len());
            }
            bytes.extend_from_slice(data);
        }
        Ok((bytes.into_boxed_slice().into(), permits))
    }
}

/// Some senders put a character set in Content-Encoding. The signature is checked on the bytes as they came anyway.
fn is_compression(coding: &[u8]) -> bool {
    const NAMES: &str =
        "gzip deflate br brotli zstd compress zlib zip bzip2 xz lzma lz4 snappy snappy-framed dcb dcz exi pack200-gzip";
    let coding = String::from_utf8_lossy(coding).to_ascii_lowercase();
    let name = coding.split(';').next().unwrap_or_default().trim().trim_matches('"');
    NAMES.split(' ').any(|known| known == name.trim_start_matches("x-"))
}
