//! Logs on standard error: readable on a terminal, JSON anywhere else.

use std::{
    io::{self, BufWriter, IsTerminal, Stderr, Write, stderr},
    time::Duration,
};

use anyhow::{Context, Result};
use tracing::Level;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

use super::json_lines::JsonLines;

/// Past this, lines are dropped: a stalled log reader must not stall webhooks.
const QUEUE_LINES: usize = 16_384;

/// The last lines are written when the guard is dropped.
pub fn init() -> Result<WorkerGuard> {
    let wanted = std::env::var("RUST_LOG").ok().filter(|wanted| !wanted.trim().is_empty());
    let wanted: Targets = wanted.as_deref().unwrap_or("info").parse().context("RUST_LOG")?;
    // Libraries are never heard: they do not know which URLs and values are secret.
    let ours = Targets::new().with_target("payhook", Level::TRACE);
    let (writer, guard) = NonBlockingBuilder::default()
        .buffered_lines_limit(QUEUE_LINES)
        .finish(Unhurried(BufWriter::with_capacity(64 << 10, stderr())));
    let lines = fmt::layer().with_writer(writer).with_target(false);
    let lines = match stderr().is_terminal() {
        true => lines.boxed(),
        false => lines.event_format(JsonLines).boxed(),
    };
    tracing_subscriber::registry().with(lines).with(ours).with(wanted).try_init()?;
    Ok(guard)
}

/// Rests after each flush, so that under load its thread is woken for many lines at once and not for each.
struct Unhurried(BufWriter<Stderr>);

impl Write for Unhurried {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.0.write(line)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().inspect(|()| std::thread::sleep(Duration::from_millis(20)))
    }
}
