//! The overview's figures and plots of events and refusals.

use maud::{Markup, html};

use crate::{
    console::view::{
        parts::{counted, local, number},
        plot::{Bar, plot},
    },
    store::{
        Time,
        queries::traffic::{Hour, Traffic},
    },
};

/// The present hour and the 23 before it.
pub struct Day {
    pub start: Time,
    pub events: i64,
    pub refusals: i64,
    /// In the present hour and the last.
    pub refused_lately: i64,
}

impl Day {
    pub fn new(traffic: &Traffic, now: Time) -> Self {
        let hours = last(&traffic.hours, 24);
        let (events, refusals) = sums(hours);
        let start = hours.first().map_or(now, |hour| hour.start);
        Self { start, events, refusals, refused_lately: sums(last(hours, 2)).1 }
    }
}

pub fn plots(traffic: &Traffic) -> Markup {
    let hours: Vec<_> = last(&traffic.hours, 24).chunks(1).collect();
    // A day need not have 24 hours.
    let days: Vec<_> = traffic.hours.chunk_by(|a, b| local(a.start).date() == local(b.start).date()).collect();
    html! {
        div.pair {
            (card("By the hour", &hours, "%-d %b, %H:00 to %H:59 %Z",
                |start| (start.hour() % 6 == 0).then_some("%H:%M")))
            (card("By the day", last(&days, 7), "%a %-d %b", |_| Some("%a")))
        }
        p.footnote {
            @if !traffic.is_counted { b { "Events are still being counted, so some bars are too short. " } }
            "An event that came twice counts once. Refusals count while they are kept, and a flood is kept \
             only in part."
        }
    }
}

/// `name` and `tick` are formats for a period's start.
fn card(
    title: &str,
    periods: &[&[Hour]],
    name: &str,
    tick: fn(&jiff::ZonedDateTime) -> Option<&'static str>,
) -> Markup {
    let periods: Vec<_> = periods.iter().filter_map(|hours| Some((local(hours.first()?.start), sums(hours)))).collect();
    let bars: Vec<_> = (periods.iter())
        .map(|(start, (events, refusals))| {
            let side = |count: i64, noun| (count as f64, format!("{}: {}", start.strftime(name), counted(count, noun)));
            let tick = start.strftime(tick(start).unwrap_or_default()).to_string();
            Bar { tick, sides: [side(*events, "event"), side(*refusals, "refusal")], link: None }
        })
        .collect();
    let (events, refusals) = periods.iter().fold((0, 0), |sum, (_, more)| (sum.0 + more.0, sum.1 + more.1));
    let numbers = html! {
        details {
            summary { "Show the numbers" }
            table.compact {
                thead { tr { th { "Period" } th.number { "Events" } th.number { "Refused" } } }
                tbody {
                    @for (start, (events, refusals)) in periods.iter().rev() {
                        tr {
                            td {
                                (start.strftime(name).to_string())
                            } td.number { (number(*events)) } td.number { (number(*refusals)) }
                        }
                    }
                }
            }
        }
    };
    plot(title, [("Events", counted(events, "event")), ("Refused", counted(refusals, "refusal"))], &bars, numbers)
}

fn last<T>(all: &[T], count: usize) -> &[T] {
    &all[all.len().saturating_sub(count)..]
}

/// Events and refusals.
fn sums(hours: &[Hour]) -> (i64, i64) {
    hours.iter().fold((0, 0), |(events, refusals), hour| (events + hour.events, refusals + hour.refusals))
}
