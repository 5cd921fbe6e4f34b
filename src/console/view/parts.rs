//! Text, numbers, money, times and small forms, written the same way on every page.

use iso_currency::Currency;
use jiff::{Timestamp, ZonedDateTime};
use maud::{Markup, html};

use super::icons::Icon;
use crate::{
    console::{links::Link, params::MAX_NOTE_CHARS, scene},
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

/// Text that may end with why a call failed, as the HTTP client said it. That part is put in plain words.
pub fn call_error(text: &str) -> Markup {
    const CAUSES: [(&str, &str); 6] = [
        ("refused", "nothing is listening at its address"),
        ("dns error", "its host name cannot be found"),
        ("certificate", "its certificate is not accepted"),
        ("timed out", "it did not answer in time"),
        ("unreachable", "its address cannot be reached"),
        ("(connect)", "no connection to it could be made"),
    ];
    let start = ["error sending request", "error decoding response", "request or response body error"];
    let Some(start) = start.iter().filter_map(|words| text.find(words)).min() else { return outside(text) };
    let (before, cause) = text.split_at(start);
    let plain = CAUSES.iter().find(|(sign, _)| cause.to_lowercase().contains(sign));
    let plain = plain.map_or("the connection broke off", |(_, plain)| plain);
    html! { span title=(text::printable(cause)) { (outside(before)) (plain) @if cause.ends_with('.') { "." } } }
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
    time.0.to_zoned_datetime(scene::zone())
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
