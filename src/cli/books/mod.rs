//! The commands on the books, and the flags that both take. They only read.

pub mod compare;
pub mod report;

use anyhow::{Context, Result};
use jiff::{SignedDuration, Timestamp, civil::DateTime, tz::TimeZone};

use crate::{
    domain::books::{Period, day},
    providers::Provider,
    settings::parse_time_zone,
    store::{Time, queries::books::Scope},
};

#[derive(clap::Args)]
struct Selection {
    /// A whole month, such as 2026-01.
    #[arg(long, value_name = "MONTH", conflicts_with_all = ["from", "to"])]
    month: Option<String>,
    /// The first day, such as 2026-01-01.
    #[arg(long, value_name = "DAY")]
    from: Option<String>,
    /// The last day, which is included [default: today].
    #[arg(long, value_name = "DAY", requires = "from")]
    to: Option<String>,
    /// The zone that the days are in, such as America/Sao_Paulo [default: server.time_zone].
    #[arg(long, value_name = "ZONE", value_parser = parse_time_zone)]
    tz: Option<TimeZone>,
    /// Leave out what was recorded after this time, such as "2026-02-03 09:00". A day alone means its end.
    #[arg(long, value_name = "TIME")]
    as_of: Option<String>,
    /// Only this account's [default: all of them].
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
}

impl Selection {
    fn scope(&self, provider: Option<&str>, configured: &TimeZone) -> Result<Scope> {
        let zone = self.tz.as_ref().unwrap_or(configured);
        let period = Period::parse(self.month.as_deref(), self.from.as_deref(), self.to.as_deref(), zone.clone())?;
        let as_of = self.as_of.as_deref().map(|text| time("--as-of", text, zone)).transpose()?;
        Ok(Scope { as_of, ..Scope::of(period, provider.map(Provider::spelt), self.account.clone()) })
    }
}

/// One that has no offset is in the period's zone.
fn time(flag: &str, text: &str, zone: &TimeZone) -> Result<Time> {
    let text = text.trim();
    let end_of_day =
        || Some(day(text).ok()?.tomorrow().ok()?.to_zoned_datetime(zone.clone()).ok()?.timestamp() - MICROSECOND);
    let local = || zone.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    let time = text.parse().ok().or_else(end_of_day).or_else(local).filter(|time| *time >= Timestamp::UNIX_EPOCH);
    time.map(Time).with_context(|| {
        format!("{flag}: {text:?} is not a time, such as \"2026-02-03 09:00\" or 2026-02-03T12:00:00Z")
    })
}

const MICROSECOND: SignedDuration = SignedDuration::from_micros(1);
