//! A log line as one JSON object. tracing-subscriber's own formatter costs as much as reading a webhook does.

use std::{
    fmt::{self, Debug},
    time::SystemTime,
};

use tracing::{
    Event, Subscriber,
    field::{Field, Visit},
};
use tracing_subscriber::{
    fmt::{FmtContext, FormatEvent, FormatFields, format::Writer},
    registry::LookupSpan,
};

pub struct JsonLines;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N> for JsonLines {
    fn format_event(&self, _: &FmtContext<'_, S, N>, mut writer: Writer<'_>, event: &Event<'_>) -> fmt::Result {
        let (now, level) = (humantime::format_rfc3339_micros(SystemTime::now()), event.metadata().level().as_str());
        write!(writer, r#"{{"timestamp":"{now}","level":"{level}""#)?;
        let mut members = Members(String::with_capacity(256));
        event.record(&mut members);
        members.0.push_str("}\n");
        writer.write_str(&members.0)
    }
}

struct Members(String);

impl Members {
    /// Names come from payhook's source, and need no escaping.
    fn add<const N: usize>(&mut self, field: &Field, value: [&str; N]) {
        self.0.extend([",\"", field.name(), "\":"]);
        self.0.extend(value);
    }
}

impl Visit for Members {
    fn record_str(&mut self, field: &Field, text: &str) {
        match text.bytes().any(|byte| matches!(byte, ..b' ' | b'"' | b'\\')) {
            true => self.add(field, [&serde_json::Value::from(text).to_string()]),
            false => self.add(field, ["\"", text, "\""]),
        }
    }

    fn record_u64(&mut self, field: &Field, number: u64) {
        self.add(field, [&number.to_string()]);
    }

    fn record_i64(&mut self, field: &Field, number: i64) {
        self.add(field, [&number.to_string()]);
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_stays_one_string_on_one_line() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let subscriber = tracing_subscriber::fmt().event_format(JsonLines).with_writer(file.reopen().unwrap()).finish();
        let texts = ["plain é", "\"", "\\", "a\nb", "\u{1f}"];
        tracing::subscriber::with_default(subscriber, || {
            texts.iter().for_each(|text| tracing::warn!(text, rows = 7, absent = None::<&str>, "{text}"));
        });
        let log = std::fs::read_to_string(file).unwrap();
        assert_eq!(log.lines().count(), texts.len());
        for (line, text) in log.lines().zip(texts) {
            let line: serde_json::Value = serde_json::from_str(line).unwrap();
            let at = line["timestamp"].as_str().filter(|at| humantime::parse_rfc3339(at).is_ok()).unwrap();
            assert_eq!(
                line,
                serde_json::json!({ "timestamp": at, "level": "WARN", "message": text, "text": text, "rows": 7 })
            );
        }
    }
}
