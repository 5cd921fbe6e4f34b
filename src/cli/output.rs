//! Speaking to a person.

use std::io::{self, IsTerminal, Write};

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::text;

/// Like `println!`, but a closed pipe is no error, and outside text cannot drive the terminal.
macro_rules! say {
    ($($argument:tt)*) => {
        $crate::cli::output::write(($crate::text::printable(&format!($($argument)*)) + "\n").as_bytes())?
    };
}

/// Bytes on standard output. If its reader has left, the command still finishes, and its exit code tells the truth.
pub fn write(bytes: &[u8]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(bytes).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

/// Like `say!` for very many lines, which it writes 64 KiB at a time.
#[derive(Default)]
pub struct Pages(String);

impl Pages {
    pub fn line(&mut self, line: &str) -> io::Result<()> {
        self.0.extend([&text::printable(line), "\n"]);
        if self.0.len() < 64 << 10 { Ok(()) } else { std::mem::take(self).finish() }
    }

    pub fn finish(self) -> io::Result<()> {
        write(self.0.as_bytes())
    }
}

/// Outside bytes, unchanged. A terminal gets them only if they hold nothing that could drive it.
pub fn exact(bytes: &[u8]) -> Result<()> {
    let is_plain =
        |text: &str| text.lines().flat_map(|line| line.split('\t')).all(|part| text::printable(part) == part);
    ensure!(
        !io::stdout().is_terminal() || str::from_utf8(bytes).is_ok_and(is_plain),
        "these bytes could drive the terminal: send them to a file or a pipe"
    );
    Ok(write(bytes)?)
}

/// One line on standard error.
pub fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{}", text::printable(line));
}

/// Shown only on a terminal, and cleared when dropped.
pub fn progress(unit: &str, total: Option<u64>) -> Result<ProgressBar> {
    let bar = total.map_or("", |_| " {wide_bar} {eta}");
    let style = ProgressStyle::with_template(&format!("{{spinner}} {{human_pos}} {unit}{bar}"))?;
    Ok(ProgressBar::new(total.unwrap_or(u64::MAX)).with_style(style).with_finish(ProgressFinish::AndClear))
}
