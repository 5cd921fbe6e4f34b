//! Events as bars above a line, and refusals as bars below it.

use maud::{Markup, html};

use super::parts::{counted, number};

pub struct Bar {
    /// Written under the plot. Most are empty where the bars are many.
    pub tick: String,
    pub period: String,
    pub events: i64,
    pub refusals: i64,
}

pub fn plot(title: &str, bars: &[Bar]) -> Markup {
    html! {
        section.card.plot {
            header {
                h2 { (title) }
                p.legend { span.events { "Events" } span.refusals { "Refused" } }
            }
            div.axes {
                @if bars.iter().all(|bar| bar.events + bar.refusals == 0) { p.faint { "Nothing came in this period." } }
                (strip(bars, "events", |bar| bar.events))
                (strip(bars, "refusals", |bar| bar.refusals))
                div.ticks aria-hidden="true" { @for bar in bars { span { (bar.tick) } } }
            }
            details {
                summary { "Show the numbers" }
                table.compact {
                    thead { tr { th { "Period, in UTC" } th.number { "Events" } th.number { "Refused" } } }
                    tbody {
                        @for bar in bars.iter().rev() {
                            tr { td { (bar.period) } td.number { (number(bar.events)) } td.number { (number(bar.refusals)) } }
                        }
                    }
                }
            }
        }
    }
}

/// Each strip has its own scale, so that a flood of refusals does not flatten the events.
fn strip(bars: &[Bar], class: &str, value: fn(&Bar) -> i64) -> Markup {
    let top = round_up(bars.iter().map(value).max().unwrap_or(0));
    let (noun, hangs) = if class == "events" { ("event", false) } else { ("refusal", true) };
    let label = format!("{} in all", counted(bars.iter().map(value).sum(), noun));
    html! {
        span.scale.(class) aria-hidden="true" { @if bars.iter().any(|bar| value(bar) > 0) { (number(top)) } }
        svg.(class) viewBox={ "0 0 " (bars.len() * 10) " 100" } preserveAspectRatio="none" role="img" aria-label=(label) {
            @for (index, bar) in bars.iter().enumerate().filter(|(_, bar)| value(bar) > 0) {
                @let height = (value(bar) * 100 / top).max(if hangs { 6 } else { 2 });
                rect x={ (index * 10 + 1) ".5" } y=(if hangs { 0 } else { 100 - height }) width="7" height=(height) {
                    title { (bar.period) " UTC: " (counted(value(bar), noun)) }
                }
            }
        }
    }
}

/// A round number to end a scale on.
fn round_up(most: i64) -> i64 {
    let step = 10_i64.pow(most.max(1).ilog10());
    ((most + step - 1) / step * step).max(2)
}
