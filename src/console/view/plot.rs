//! Bars above and below a line, on one scale.

use maud::{Markup, html};

use super::parts::number;
use crate::console::links::Link;

/// The heights of the drawing, of the room above its bars, and of the bars' two sides together.
const HEIGHT: f64 = 176.0;
const MARGIN: f64 = 8.0;
const SPAN: f64 = HEIGHT - 2.0 * MARGIN;
/// The least that shows.
const SLIVER: f64 = 1.5;

pub struct Bar {
    /// Written under the plot. Most are empty where the bars are many.
    pub tick: String,
    /// Above the line and below it: a size, which is only drawn, and its exact words.
    pub sides: [(f64, String); 2],
    pub link: Option<Link>,
}

/// `sides` has the name of each, and its sum in words.
pub fn plot(title: &str, sides: [(&str, String); 2], bars: &[Bar], footer: Markup) -> Markup {
    let most = |side: usize| round_up(bars.iter().map(|bar| bar.sides[side].0).fold(0.0, f64::max));
    let (up, down) = (most(0), most(1));
    let unit = SPAN / (up + down).max(1.0);
    let line = if up + down == 0.0 { MARGIN + SPAN } else { MARGIN + up * unit };
    // A label too near the line would overprint its 0.
    let marks = [(up, line - up * unit), (0.0, line), (down, line + down * unit)];
    let marks: Vec<_> = marks
        .into_iter()
        .enumerate()
        .filter(|(n, (_, y))| *n == 1 || (y - line).abs() > 16.0)
        .map(|(_, mark)| mark)
        .collect();
    let share = |bars_across: f64| format!("{:.2}%", bars_across * 100.0 / bars.len() as f64);
    let level = |y: f64| format!("{:.2}%", y * 100.0 / HEIGHT);
    html! {
        section.card.plot {
            header {
                h2 { (title) }
                p.legend { span.up { (sides[0].0) } span.down { (sides[1].0) } }
            }
            div.axes {
                @if up + down == 0.0 { p.faint { "Nothing came in this period." } }
                div.scale aria-hidden="true" {
                    span { (number(up.max(down) as i64)) }
                    svg { @for (value, y) in &marks { text x="100%" y=(level(*y)) { (number(*value as i64)) } } }
                }
                svg {
                    @for (value, y) in &marks {
                        line.zero[*value == 0.0] x1="0" x2="100%" y1=(level(*y)) y2=(level(*y)) {}
                    }
                    @for (side, class) in ["up", "down"].into_iter().enumerate() {
                        g.(class) role="img" aria-label={ (sides[side].1) " in all" } {
                            @for (index, bar) in bars.iter().enumerate() {
                                @let (size, words) = &bar.sides[side];
                                @let height = (size * unit).max(SLIVER);
                                @let top = if side == 0 { line - height } else { line };
                                @if *size > 0.0 {
                                    // The table below has the same links, for the keyboard.
                                    a href=[&bar.link] tabindex="-1" {
                                        rect x=(share(index as f64 + 0.15)) width=(share(0.7)) y=(level(top))
                                            height=(level(height)) { title { (words) } }
                                    }
                                }
                            }
                        }
                    }
                }
                div.ticks aria-hidden="true" { @for bar in bars { span { (bar.tick) } } }
            }
            (footer)
        }
    }
}

/// A round number to end a scale on.
fn round_up(most: f64) -> f64 {
    let step = 10_f64.powf(most.max(1.0).log10().floor());
    (most / step).ceil() * step
}
