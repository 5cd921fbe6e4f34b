//! The values in a query string and a form.

use std::str::FromStr;

use jiff::{
    Timestamp,
    civil::{Date, DateTime},
};

use super::{context, failure::Failure};
use crate::store::Time;

pub const MAX_NOTE_CHARS: usize = 1000;

pub struct Params(Vec<(String, String)>);

impl Params {
    /// An empty value is the same as none, since that is how a form sends an untouched field.
    pub fn parse(query: &str, form: &[u8]) -> Result<Self, Failure> {
        let pairs =
            [query.as_bytes(), form].into_iter().flat_map(|part| url::form_urlencoded::parse(part).into_owned());
        let pairs: Vec<_> = pairs.filter(|(_, value)| !value.is_empty()).collect();
        match pairs.iter().find(|(_, value)| value.contains('\0')) {
            Some((name, _)) => Err(Failure::BadInput(format!("“{name}” holds a NUL character. Type it again."))),
            None => Ok(Self(pairs)),
        }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    pub fn required(&self, name: &str) -> Result<&str, Failure> {
        self.get(name).ok_or_else(|| missing(name))
    }

    /// `expected` completes the sentence "… must be".
    pub fn read<T>(&self, name: &str, expected: &str, read: impl Fn(&str) -> Option<T>) -> Result<Option<T>, Failure> {
        let wrong = || Failure::BadInput(format!("“{name}” must be {expected}."));
        self.get(name).map(|text| read(text.trim()).ok_or_else(wrong)).transpose()
    }

    pub fn number<T: FromStr>(&self, name: &str) -> Result<Option<T>, Failure> {
        self.read(name, "a whole number", |text| text.parse().ok())
    }

    /// In the console's time zone, unless it has an offset. A date alone is the start of that day.
    pub fn time(&self, name: &str) -> Result<Option<Time>, Failure> {
        self.moment(name, |day| day)
    }

    /// Like `time`, but a date alone is the end of that day, however long the day is.
    pub fn end(&self, name: &str) -> Result<Option<Time>, Failure> {
        self.moment(name, |day| day.tomorrow().unwrap_or(day))
    }

    fn moment(&self, name: &str, day_meant: fn(Date) -> Date) -> Result<Option<Time>, Failure> {
        self.read(name, "a date such as 2026-01-15, or a time such as 2026-01-15T09:30", |text| {
            let time = text.parse().ok().or_else(|| {
                let (local, zone) = (text.parse::<DateTime>().ok()?, context::zone());
                let time = if is_date(text) {
                    day_meant(local.date()).to_zoned_datetime(zone)
                } else {
                    local.to_zoned_datetime(zone)
                };
                // The last days of the year 9999 are beyond what a time can hold.
                time.ok().map(|time| time.timestamp()).or((local.year() > 0).then_some(Timestamp::MAX))
            });
            time.filter(|time| time.as_second() >= -86_400).map(Time)
        })
    }

    pub fn note(&self) -> Result<&str, Failure> {
        let note = self.get("note").unwrap_or_default().trim();
        match note.chars().count() {
            0 => Err(Failure::BadInput("The note is empty. Go back and say why, for whoever reads it later.".into())),
            1..=MAX_NOTE_CHARS => Ok(note),
            _ => Err(Failure::BadInput("A note can have up to 1,000 characters. Go back and shorten it.".into())),
        }
    }
}

/// Whether it gives no time of day.
fn is_date(text: &str) -> bool {
    !text.trim().contains(['T', 't', ' '])
}

pub fn missing(name: &str) -> Failure {
    Failure::BadInput(format!("“{name}” is missing."))
}
