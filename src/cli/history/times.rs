//! Times as exports and spreadsheets write them.

use jiff::{
    Timestamp,
    civil::{Date, Time},
    tz::TimeZone,
};

/// Which of day and month comes first.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Order {
    Dmy,
    Mdy,
}

/// One with no zone is in `zone`, and a day alone is its start.
pub fn parse(cell: &str, order: Order, zone: &TimeZone) -> Option<Timestamp> {
    if (9..=10).contains(&cell.len())
        && let Ok(seconds) = cell.parse()
    {
        return Timestamp::from_second(seconds).ok();
    }
    let (cell, zone) = cell.strip_suffix("UTC").map_or((cell, zone.clone()), |rest| (rest.trim_end(), TimeZone::UTC));
    let (day, time) = match cell.find(':') {
        Some(colon) => cell.split_at(cell[..colon].rfind([' ', 'T'])?),
        None => (cell, " 00:00"),
    };
    let (day, time) = (date(day, order)?, time[1..].replace(char::is_whitespace, ""));
    let local = || {
        time.parse().ok().or_else(|| {
            ["%H:%M", "%H:%M:%S", "%I:%M%p", "%I:%M:%S%p"].iter().find_map(|form| Time::strptime(form, &time).ok())
        })
    };
    match time.contains(['Z', 'z', '+', '-']) {
        true => format!("{day}T{time}").parse().ok(),
        false => zone.to_timestamp(day.to_datetime(local()?)).ok(),
    }
}

fn date(text: &str, order: Order) -> Option<Date> {
    let [a, b, c] = Vec::from_iter(text.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()))[..]
    else {
        return None;
    };
    let by_name = |name: &str| Some(Date::strptime("%b %d %Y", format!("{} 1 2000", name.get(..3)?)).ok()?.month());
    let (year, month, day) = match (a.parse::<i8>(), b.parse::<i8>()) {
        _ if a.len() == 4 && a.parse::<i16>().is_ok() => (a, b.parse().ok()?, c.parse().ok()?),
        (Err(_), Ok(day)) => (c, by_name(a)?, day),
        (Ok(day), Err(_)) => (c, by_name(b)?, day),
        // In 21-03-02, the year too could be at either end.
        _ if c.len() == 2 && text.contains('-') => return None,
        (Ok(day), Ok(month)) if order == Order::Dmy => (c, month, day),
        (month, day) => (c, month.ok()?, day.ok()?),
    };
    Date::new(year.parse::<i16>().ok()?.checked_add(if year.len() == 2 { 2000 } else { 0 })?, month, day).ok()
}
