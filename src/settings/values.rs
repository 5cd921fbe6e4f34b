//! Values that settings and arguments write as text: ages, choices, networks and time zones.

use std::{net::IpAddr, str::FromStr, time::Duration};

use anyhow::{Context, Result, ensure};
use ipnet::IpNet;
use jiff::tz::TimeZone;
use strum::VariantNames;

const MAX_AGE: Duration = Duration::from_secs(100 * 366 * 86_400);

pub fn parse_age(text: &str) -> Result<Duration> {
    // `M` is months to the parser and minutes to most people, so only `m` and words are taken.
    ensure!(
        !text.split(|c: char| !c.is_alphabetic()).any(|unit| unit == "M"),
        "{text:?} could be minutes or months: write m or months"
    );
    let age = humantime::parse_duration(&text.to_lowercase()).ok().filter(|age| *age <= MAX_AGE);
    age.with_context(|| format!("{text:?} is not an age of up to 100 years, such as 90d, 24h or 0s"))
}

/// An age after which bodies are removed for good, so that `6m` must not be taken for six minutes.
pub fn parse_retention(text: &str) -> Result<Duration> {
    let has_m = text.split(|c: char| !c.is_alphabetic()).any(|unit| unit.eq_ignore_ascii_case("m"));
    ensure!(!has_m, "{text:?} could be minutes or months: write days such as 180d, or a word such as 6months or 6min");
    parse_age(text)
}

pub fn parse_age_or_off(text: &str) -> Result<Option<Duration>> {
    (!text.eq_ignore_ascii_case("off")).then(|| parse_age(text)).transpose()
}

/// One of an enum's names, in any letter case.
pub fn parse_choice<T: FromStr + VariantNames>(text: &str) -> Result<T> {
    text.to_lowercase().parse().ok().with_context(|| format!("expected one of {}", T::VARIANTS.join(", ")))
}

pub fn parse_network(text: &str) -> Result<IpNet> {
    let network: IpNet = (text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).ok())
        .with_context(|| format!("{text:?} is not an IP address or a CIDR range"))?;
    // Clients' IPv4-mapped addresses are compared as IPv4.
    Ok(match (network.addr(), network.addr().to_canonical(), network.prefix_len()) {
        (IpAddr::V6(_), plain @ IpAddr::V4(_), bits @ 96..) => IpNet::new(plain, bits - 96)?,
        _ => network,
    })
}

/// The zones' rules are in the binary, so that every replica and command cuts the days alike, with or without zone files.
pub fn parse_time_zone(text: &str) -> Result<TimeZone> {
    let zone = TimeZone::get(&text.trim().replace(' ', "_")).ok().filter(|zone| !zone.is_unknown());
    zone.with_context(|| format!("{text:?} is not the name of a time zone, such as America/Sao_Paulo or UTC"))
}
