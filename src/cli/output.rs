//! Speaking to a person.

use std::io::{self, Write};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::text;

/// Like `println!`, but a closed pipe is an error and not a panic, and outside text cannot drive the terminal.
macro_rules! say {
    ($($argument:tt)*) => {
        std::io::Write::write_all(&mut std::io::stdout(), ($crate::text::printable(&format!($($argument)*)) + "\n").as_bytes())?
    };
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
