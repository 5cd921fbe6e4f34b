//! The money that moved in a period, by day, as `payhook report` gives it.

use std::collections::BTreeMap;

use bigdecimal::{BigDecimal, Signed, ToPrimitive};
use jiff::civil::Date;

use crate::{
    console::{
        download,
        prelude::*,
        view::plot::{Bar, plot},
    },
    domain::books::Period,
    store::queries::books::{Line, Report, Scope, Sums},
    text,
};

const MAX_DAYS: usize = 366;
const MAX_CURRENCIES: usize = 50;

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let (scope, providers) = Scope::read(visit).await?;
    let period @ Period { first, last, .. } = &scope.period;
    if period.days().count() > MAX_DAYS {
        return Err(Failure::BadInput("The page shows up to 366 days. For more, use Export CSV.".into()));
    }
    let report = scope.report(visit.database()).await?;
    let totals = report.totals();
    let month = |day: Date| {
        Link::to("/books").with("month", day.strftime("%Y-%m")).with_some("provider", scope.provider.as_ref())
    };
    let content = html! {
        div.top {
            div.heading {
                h1 { span.faint { "Books " } (scope.title()) }
                p {
                    "By the day in " (period.zone_name())
                    ". Money towards you is positive. Providers’ fees are not known."
                }
            }
            @if let Ok(day) = first.first_of_month().yesterday() {
                a.button rel="prev" href=(month(day)) { "← " (day.strftime("%b %Y").to_string()) }
            }
            @if let Ok(day) = last.last_of_month().tomorrow() {
                a.button rel="next" href=(month(day)) { (day.strftime("%b %Y").to_string()) " →" }
            }
        }
        form.card.padded.inline action=(Link::to("/books")) {
            label { "From" input type="date" name="from" value=(first.to_string()) required; }
            label { "Through" input type="date" name="to" value=(last.to_string()) required; }
            (provider_choice(&providers, scope.provider.as_ref()))
            button.primary { "Show" }
            button formaction=(Link::to("/books.csv")) { (icons::RECEIVE) "Export CSV" }
        }
        (caveats(&scope, &report))
        @if totals.len() > MAX_CURRENCIES {
            (warning(html! { "Only " (MAX_CURRENCIES) " currencies are shown. The CSV has them all." }))
        }
        @for (currency, totals) in totals.iter().take(MAX_CURRENCIES) {
            @let lines = report.lines.iter().filter(|line| line.currency.as_deref() == *currency);
            (currency_card(&scope, *currency, totals, lines))
        }
        @if totals.is_empty() {
            (empty(icons::BOOK, "No money is booked in this period", html! {
                "Payments, refunds and chargebacks are added up here."
            }))
        }
    };
    page(format!("Books, {}", scope.title()), content)
}

pub async fn download(visit: &Visit<'_>) -> Outcome {
    let ((scope, _), _turn) = (Scope::read(visit).await?, download::turn(visit)?);
    let report = scope.report(&visit.console.export_database).await?;
    let name = scope.file_name("books") + if report.caveats.is_incomplete { "-partial" } else { "" };
    download::file(visit, &name, [report.csv()?]).await
}

pub fn caveats(scope: &Scope, report: &Report) -> Markup {
    let sentences = Vec::from_iter(report.caveats.sentences());
    let left_out = Scope { kind: Some("left_out"), ..scope.clone() }.link("/movements");
    html! {
        @for (sentence, number) in sentences.iter().zip(1..) {
            @let is_about_left_out = number == sentences.len() && report.caveats.left_out > 0;
            p.notice.warn { (icons::ALERT) a href=[is_about_left_out.then_some(&left_out)] { (sentence) } }
        }
    }
}

/// One currency. No figure on the page adds two of them together.
fn currency_card<'a>(
    scope: &Scope,
    currency: Option<&str>,
    totals: &BTreeMap<&str, Sums>,
    lines: impl Iterator<Item = &'a Line>,
) -> Markup {
    let mut days = BTreeMap::<Date, BTreeMap<&str, Sums>>::new();
    for line in lines {
        days.entry(line.day).or_default().entry(&line.direction).or_default().add(&line.sums);
    }
    let scope = &Scope { currencies: Some(vec![currency.unwrap_or_default().into()]), ..scope.clone() };
    let title = text::printable(currency.unwrap_or("Unknown currency"));
    let words = |sum: &BigDecimal| format!("{} {title}", decimal(&sum.to_plain_string(), currency));
    let (mut bars, mut sides) = (Vec::new(), <[BigDecimal; 2]>::default());
    let every = scope.period.days().count().div_ceil(5);
    for (index, day) in scope.period.days().enumerate() {
        let (moved, day_alone) = (in_and_out(days.get(&day).into_iter().flat_map(BTreeMap::values)), scope.on(day));
        sides.iter_mut().zip(&moved).for_each(|(side, more)| *side += more);
        bars.push(Bar {
            tick: if index % every == 0 { day.strftime("%-d %b").to_string() } else { String::new() },
            sides: moved
                .map(|sum| (sum.to_f64().unwrap_or_default(), format!("{}: {}", day_alone.title(), words(&sum)))),
            link: Some(day_alone.link("/movements")),
        });
    }
    let tables = html! {
        (totals_table(scope, "Total", currency, totals))
        details {
            summary { "Show each day" }
            table.books {
                (head("Day"))
                tbody {
                    @for (day, directions) in &days {
                        @for (direction, sums) in directions {
                            (row(&scope.on(*day), &day.strftime("%a %-d %b %Y ").to_string(), currency, direction, sums))
                        }
                    }
                }
            }
        }
    };
    plot(&title, [("Money in", words(&sides[0])), ("Money out", words(&sides[1]))], &bars, tables)
}

/// One currency's sums, by direction.
pub fn totals_table(scope: &Scope, title: &str, currency: Option<&str>, totals: &BTreeMap<&str, Sums>) -> Markup {
    html! {
        table.books {
            (head(title))
            tbody {
                @for (direction, sums) in totals { (row(scope, "", currency, direction, sums)) }
                @if totals.len() > 1 { (row(scope, "", currency, "both", &Sums::of(totals.values()))) }
            }
        }
    }
}

/// The sizes of the positive sums and of the negative ones.
fn in_and_out<'a>(sums: impl Iterator<Item = &'a Sums>) -> [BigDecimal; 2] {
    let mut sides = <[BigDecimal; 2]>::default();
    for sum in sums.flat_map(|sums| [&sums.payments, &sums.refunds, &sums.chargebacks]) {
        sides[usize::from(sum.is_negative())] += sum.abs();
    }
    sides
}

/// In the order of `Sums::texts`, each with the kind of movement that it adds up.
const COLUMNS: [(&str, Option<&str>); 4] =
    [("Payments", Some("payment")), ("Refunds", Some("refund")), ("Chargebacks", Some("chargeback")), ("Net", None)];

fn head(first: &str) -> Markup {
    html! { thead { tr { th { (outside(first)) } @for (column, _) in COLUMNS { th.number { (column) } } } } }
}

/// Each figure leads to the movements that it adds up.
fn row(scope: &Scope, day: &str, currency: Option<&str>, direction: &str, sums: &Sums) -> Markup {
    let (direction, name) = match direction {
        "payin" => (Some("payin"), "Pay-ins"),
        "payout" => (Some("payout"), "Payouts"),
        _ => (None, "Both"),
    };
    let own = Scope { currencies: Some(vec![currency.unwrap_or_default().into()]), direction, ..scope.clone() };
    html! {
        tr {
            td.lead { (day) span.faint[!day.is_empty()] { (name) } }
            @for ((column, kind), sum) in COLUMNS.into_iter().zip(sums.texts()) {
                @let link = Scope { kind: kind.or(scope.kind), ..own.clone() }.link("/movements");
                td.number data-label=(column) { a href=(link) { (decimal(&sum, currency)) } }
            }
        }
    }
}
