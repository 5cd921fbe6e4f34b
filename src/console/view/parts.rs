//! Text, numbers, money, times and small forms, written the same way on every page.

use iso_currency::Currency;
use jiff::{Timestamp, ZonedDateTime};
use maud::{Markup, html};

use super::icons::{self, Icon};
use crate::{
    console::{context, links::Link, params::MAX_NOTE_CHARS},
    store::Time,
    text,
};

/// Text that someone else chose.
pub fn outside(text: &str) -> Markup {
    html! { bdi { (text::printable(text)) } }
}

/// A sentence in which `backticks` mark commands.
pub fn sentence(text: &str) -> Markup {
    html! {
        @for (index, part) in text::printable(text).split('`').enumerate() {
            @if index % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

/// As in the configuration.
pub fn account(provider: &str, account: &str) -> Markup {
    html! { bdi.account { (text::printable(&format!("{provider}.{account}"))) } }
}

/// Why a call failed. An HTTP status that stands bare at its end gets its likely cause.
pub fn call_error(text: &str) -> Markup {
    let bare = text.trim_end_matches('.');
    let cause = match bare.rsplit_once("HTTP ").and_then(|(_, status)| status.parse().ok()) {
        Some(300..400) => "it redirects, and payhook follows no redirect, so give the final address",
        Some(400 | 401 | 403) => "it probably has another secret, or asks for a login at this address",
        Some(404 | 405) => "the address is probably wrong",
        Some(429) => "it asks for fewer calls",
        Some(500..600) => "it has failed, or is down behind its proxy, so see its own log",
        _ => return outside(text),
    };
    html! { (outside(bare)) " (" (cause) ")" @if bare != text { "." } }
}

/// `name` is an order's ref or a payment's id. `list` is the place to come back to.
pub fn order_link(name: &str, provider: &str, account: &str, list: Option<&Link>) -> Markup {
    html! { a.ref href=(Link::order(name, provider, account).with_some("list", list)) { (outside(name)) } }
}

pub fn number(count: i64) -> String {
    grouped(&count.to_string())
}

pub fn counted(count: i64, noun: &str) -> String {
    format!("{} {noun}{}", number(count), if count == 1 { "" } else { "s" })
}

fn grouped(digits: &str) -> String {
    let comma_before = |index: usize| index > 0 && (digits.len() - index).is_multiple_of(3);
    digits.char_indices().flat_map(|(index, c)| comma_before(index).then_some(',').into_iter().chain([c])).collect()
}

/// Never rounded. It has at least its currency's decimals, or two if those are not known.
pub fn decimal(amount: &str, currency: Option<&str>) -> String {
    let decimals = currency.and_then(|code| Currency::from_code(code)?.exponent()).unwrap_or(2).into();
    let (sign, amount) = amount.strip_prefix('-').map_or(("", amount), |size| ("−", size));
    let (whole, fraction) = amount.split_once('.').unwrap_or((amount, ""));
    format!("{sign}{}.{:0<decimals$}", grouped(whole), fraction.trim_end_matches('0')).trim_end_matches('.').into()
}

pub fn is_zero(amount: &str) -> bool {
    !amount.contains(|c| matches!(c, '1'..='9'))
}

pub fn money(amount: Option<&str>, currency: Option<&str>) -> Markup {
    html! {
        span.money {
            @if let Some(amount) = amount { (decimal(amount, currency)) } @else { span.faint { "not known" } }
            " " span.currency { (outside(currency.unwrap_or_default())) }
        }
    }
}

pub fn local(time: Time) -> ZonedDateTime {
    time.0.to_zoned_datetime(context::zone())
}

/// The zone's short name tells apart the two hours that daylight saving gives one number.
pub fn time(time: Time) -> Markup {
    html! { time datetime=(format!("{:.0}", time.0)) { (local(time).strftime("%-d %b %Y, %H:%M:%S %Z").to_string()) } }
}

/// Such as "3 h ago" or "in 20 s".
pub fn age(time: Time) -> String {
    let seconds = Timestamp::now().as_second() - time.0.as_second();
    let span = match seconds.abs() {
        0..5 => return "just now".into(),
        seconds @ ..60 => format!("{seconds} s"),
        seconds @ ..3600 => format!("{} min", seconds / 60),
        seconds @ ..172_800 => format!("{} h", seconds / 3600),
        seconds => counted(seconds / 86_400, "day"),
    };
    if seconds < 0 { format!("in {span}") } else { format!("{span} ago") }
}

/// For a try that is planned. One whose time has passed is only waiting for a sender.
pub fn due(time: Time) -> String {
    if time.0.duration_since(Timestamp::now()).as_secs() > 5 { format!("due {}", age(time)) } else { "due now".into() }
}

/// The age, with the time below it.
pub fn when(at: Time) -> Markup {
    html! { (age(at)) small { (time(at)) } }
}

pub fn heading(title: &str, lead: &str) -> Markup {
    html! { div.heading { h1 { (title) } p { (lead) } } }
}

pub fn empty(icon: Icon, title: &str, advice: Markup) -> Markup {
    html! { section.card.empty { span.mark.plain { (icon) } h2 { (title) } p { (advice) } } }
}

/// A name that begins with `#` is that of a column of numbers. On a phone, each cell after the first gets its column's name.
pub fn table<const N: usize>(columns: [&str; N], rows: impl IntoIterator<Item = [Markup; N]>) -> Markup {
    let columns = columns.map(|name| (name.trim_start_matches('#'), name.starts_with('#')));
    html! {
        table {
            thead { tr { @for (name, is_number) in columns { th.number[is_number] { (name) } } } }
            tbody {
                @for row in rows {
                    tr {
                        @for (place, (cell, (name, is_number))) in row.iter().zip(columns).enumerate() {
                            td.lead[place == 0].number[is_number] data-label=[(place > 0).then_some(name)] { (cell) }
                        }
                    }
                }
            }
        }
    }
}

pub fn card(title: &str, content: Markup) -> Markup {
    html! { section.card { header { h2 { (title) } } (content) } }
}

/// One entry of a `dl.facts`.
pub fn fact(name: &str, value: Markup) -> Markup {
    html! { div { dt { (name) } dd { (value) } } }
}

pub fn faint(text: &str) -> Markup {
    html! { span.faint { (text) } }
}

pub fn banner(tone: &str, icon: Icon, content: Markup) -> Markup {
    html! { div.banner { span.mark.(tone) { (icon) } div { (content) } } }
}

pub fn warning(content: Markup) -> Markup {
    html! { p.notice.warn { (icons::ALERT) span { (content) } } }
}

/// A button that opens a form with a note.
pub fn action(title: &str, link: &Link, question: &str, button: &str) -> Markup {
    html! { details.action { summary.button { (title) } (note_form(link, question, button)) } }
}

pub fn provider_choice(providers: &[String], chosen: Option<&String>) -> Markup {
    html! {
        label { "Provider" select name="provider" {
            option value="" { "Any" }
            @for provider in providers { option selected[chosen == Some(provider)] { (provider) } }
        } }
    }
}

/// What it acts on is in the address, because a browser rewrites the line breaks in a field.
pub fn note_form(action: &Link, question: &str, button: &str) -> Markup {
    html! {
        form.inline method="post" action=(action) {
            label.grow { (question) input name="note" required maxlength=(MAX_NOTE_CHARS) autocomplete="off"; }
            button.primary { (button) }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::decimal;

    #[test]
    fn amounts_are_grouped_and_never_rounded() {
        let shown =
            ["0", "7.5", "100.000", "1234567.89", "-100", "0.000000000000000001"].map(|amount| decimal(amount, None));
        assert_eq!(shown, ["0.00", "7.50", "100.00", "1,234,567.89", "−100.00", "0.000000000000000001"]);
        let shown =
            [("5000.00", "JPY"), ("0.5", "JPY"), ("1.25", "KWD")].map(|(amount, code)| decimal(amount, Some(code)));
        assert_eq!(shown, ["5,000", "0.5", "1.250"]);
    }
}
