//! The overview's figures: events and refusals over time, and each account's approval rate.

use jiff::{SignedDuration, Timestamp, ZonedDateTime};

use crate::{
    console::{
        prelude::*,
        view::plot::{Bar, plot},
    },
    store::{Time, queries::counts::Count},
};

const HOUR: SignedDuration = SignedDuration::from_hours(1);
/// They hold any seven days.
const HOURS: i32 = 170;

/// When it began, and its events and refusals.
type Hour = (ZonedDateTime, [i64; 2]);

/// The last is the present one.
pub fn hours(counts: &[Count], now: Time) -> Vec<Hour> {
    let past_the_hour = SignedDuration::from_secs(i64::from(local(now).minute()) * 60 + i64::from(local(now).second()));
    let this_hour = Timestamp::from_second(now.0.as_second()).unwrap_or_default() - past_the_hour;
    let hour = |ago: i32| {
        let start = this_hour - HOUR * ago;
        let within = counts.iter().filter(move |count| (start..start + HOUR).contains(&count.hour.0));
        (
            local(Time(start)),
            ["event", "refused"]
                .map(|kind| within.clone().filter(|count| count.kind == kind).map(|count| count.count).sum()),
        )
    };
    (0..HOURS).rev().map(hour).collect()
}

pub fn plots(hours: &[Hour]) -> Markup {
    // A day need not have 24 hours.
    let days = Vec::from_iter(hours.chunk_by(|a, b| a.0.date() == b.0.date()).map(|day| (day[0].0.clone(), sums(day))));
    html! {
        div.pair {
            (bars("By the hour", last(hours, 24), "%-d %b, %H:00 to %H:59 %Z", |start| if start.hour() % 6 == 0 { "%H:%M" } else { "" }))
            (bars("By the day", last(&days, 7), "%a %-d %b", |_| "%a"))
        }
        p.footnote { "An event that came twice counts once. Imports and history are not counted." }
    }
}

/// `name` and `tick` are formats for a period's start.
fn bars(title: &str, periods: &[Hour], name: &str, tick: fn(&ZonedDateTime) -> &'static str) -> Markup {
    let bar = |(start, [events, refusals]): &Hour| {
        let side = |count: i64, noun| (count as f64, format!("{}: {}", start.strftime(name), counted(count, noun)));
        Bar {
            tick: start.strftime(tick(start)).to_string(),
            sides: [side(*events, "event"), side(*refusals, "refusal")],
            link: None,
        }
    };
    let cells = |(start, [events, refusals]): &Hour| {
        [start.strftime(name).to_string(), number(*events), number(*refusals)].map(|text| html! { (text) })
    };
    let numbers = html! { details.compact { summary { "Show the numbers" } (table(["Period", "#Events", "#Refused"], periods.iter().rev().map(cells))) } };
    let [events, refusals] = sums(periods);
    plot(
        title,
        [("Events", counted(events, "event")), ("Refused", counted(refusals, "refusal"))],
        &Vec::from_iter(periods.iter().map(bar)),
        numbers,
    )
}

/// The share of an account's pay-ins that were paid in the last seven days, beside the seven before, and why the others were not.
pub fn approval(counts: &[Count], now: Time, provider: &str, account: &str) -> [Markup; 2] {
    let of_week = |is_last: bool| {
        let own = counts.iter().filter(move |count| (&*count.provider, &*count.account) == (provider, account));
        own.filter(move |count| is_last == (count.hour.0 > now.0 - HOUR))
    };
    let rate = |is_last| {
        let all: i64 = of_week(is_last).map(|count| count.count).sum();
        let paid: i64 = of_week(is_last).filter(|count| count.kind == "paid").map(|count| count.count).sum();
        (all > 0).then(|| format!("{}% of {}", paid * 100 / all, number(all)))
    };
    let codes = of_week(true).filter(|count| count.kind == "declined").take(3);
    [
        html! {
            (rate(true).map_or(faint("no pay-in has ended"), |rate| html! { b { (rate) } }))
            @if let Some(rate) = rate(false) { small { "the week before: " (rate) } }
        },
        html! { @for Count { code, count, .. } in codes { small { (outside(code)) " × " (number(*count)) } } },
    ]
}

pub fn last<T>(all: &[T], count: usize) -> &[T] {
    &all[all.len().saturating_sub(count)..]
}

pub fn sums(hours: &[Hour]) -> [i64; 2] {
    [0, 1].map(|side| hours.iter().map(|(_, counts)| counts[side]).sum())
}
