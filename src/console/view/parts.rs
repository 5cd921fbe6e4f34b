//! Text, numbers, money, times and small forms, written the same way on every page.

use jiff::Timestamp;
use maud::{Markup, html};

use super::icons::Icon;
use crate::{
    console::{links::Link, params::MAX_NOTE_CHARS},
    store::queries::lookups::Time,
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
    outside(&format!("{provider}.{account}"))
}

/// A link to an order or, where there is no ref, to its payment.
pub fn order_link(order_ref: Option<&str>, payment_id: Option<&str>, provider: &str, account: &str) -> Option<Markup> {
    let name = order_ref.or(payment_id)?;
    Some(html! { a.ref href=(Link::order(name, provider, account)) { (outside(name)) } })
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

/// Never rounded. It has at least two decimals, so that a column of amounts lines up.
fn decimal(amount: &str) -> String {
    let (whole, fraction) = amount.split_once('.').unwrap_or((amount, ""));
    format!("{}.{:0<2}", grouped(whole), fraction.trim_end_matches('0'))
}

pub fn money(amount: Option<&str>, currency: Option<&str>) -> Markup {
    html! {
        span.money {
            @if let Some(amount) = amount { (decimal(amount)) } @else { span.faint { "not known" } }
            " " span.currency { (outside(currency.unwrap_or_default())) }
        }
    }
}

pub fn time(time: Time) -> Markup {
    html! { time datetime=(format!("{:.0}", time.0)) { (time.0.strftime("%-d %b %Y, %H:%M:%S UTC").to_string()) } }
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
        let shown = ["0", "7.5", "100.000", "1234567.89", "0.000000000000000001"].map(decimal);
        assert_eq!(shown, ["0.00", "7.50", "100.00", "1,234,567.89", "0.000000000000000001"]);
    }
}
