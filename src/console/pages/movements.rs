//! The rows behind a figure of the books.

use jiff::tz::TimeZone;

use super::books;
use crate::{
    console::{download, prelude::*},
    store::queries::books::{
        Scope,
        movements::{self, Movement},
    },
    text::spreadsheet_cell as cell,
};

const PAGE_ROWS: usize = 100;
const HEAD: &str = "occurred_at,order_ref,kind,amount,currency,direction,provider,account,payment_id,is_correction,\
                    is_at_total,recorded_at,time_zone,id\r\n";

pub async fn show(visit: &Visit<'_>) -> Outcome {
    let ((scope, _), skip) = (Scope::read(visit).await?, visit.params.number::<u32>("skip")?.unwrap_or(0).into());
    let report = scope.report(visit.database()).await?;
    let mut rows = movements::page(visit.database(), &scope, skip, PAGE_ROWS as i64 + 1).await?;
    let has_more = rows.len() > PAGE_ROWS;
    rows.truncate(PAGE_ROWS);
    let title = match scope.kind {
        Some("payment") => "Payments",
        Some("refund") => "Refunds",
        Some("chargeback") => "Chargebacks",
        Some(_) => "Paid, with no amount",
        None => "Movements",
    };
    let chosen = [scope.provider.as_deref(), scope.account.as_deref(), scope.direction, scope.currency()];
    let content = html! {
        a.crumb href=(Scope { currencies: None, kind: None, direction: None, ..scope.clone() }.link("/books")) { "← Books" }
        div.top {
            div.heading {
                h1 { span.faint { (title) " " } (scope.title()) }
                p { @for word in chosen.into_iter().flatten() { (outside(word)) " · " } "Money towards you is positive." }
            }
            a.button href=(scope.link("/movements.csv")) { (icons::RECEIVE) "Export CSV" }
        }
        (books::caveats(&scope, &report))
        @for (currency, totals) in &report.totals() {
            section.card { (books::totals_table(&scope, currency.unwrap_or("Unknown currency"), *currency, totals)) }
        }
        @if rows.is_empty() {
            (empty(icons::BOOK, "No movement is listed here", html! { "Choose another period or figure under Books." }))
        } @else {
            section.card aria-label="Movements" {
                (rows_table(&rows, Some(&visit.here)))
                footer {
                    span { "Rows " (skip + 1) " to " (skip + rows.len() as i64) ", the oldest first" }
                    @if skip > 0 { a.button href=(scope.link("/movements")) { "First page" } }
                    @if has_more {
                        a.button rel="next" href=(scope.link("/movements").with("skip", skip + PAGE_ROWS as i64)) { "Later →" }
                    }
                }
            }
        }
    };
    page(format!("{title}, {}", scope.title()), content)
}

/// With `list`, each row leads to its order, and from there back to that list.
pub fn rows_table(rows: &[Movement], list: Option<&Link>) -> Markup {
    let cells = |row: &Movement| {
        let name = match list {
            Some(_) => order_link(row.order_ref.as_ref().unwrap_or(&row.payment_id), &row.provider, &row.account, list),
            None => html! { b { (outside(&row.payment_id)) } },
        };
        [
            html! { (name) small { (account(&row.provider, &row.account)) " · " (row.direction) } },
            html! { (money(amount(row), row.currency.as_deref())) @if row.is_at_total { small { "the order’s total" } } },
            html! {
                (row.kind.replace("left_out", "payment"))
                @if row.is_correction { " " span.badge.warn { (icons::BACK) "correction" } }
            },
            html! { (time(row.occurred_at)) small { "recorded " (time(row.recorded_at)) } },
        ]
    };
    table([if list.is_some() { "Order" } else { "Payment" }, "#Amount", "Kind", "Dated"], rows.iter().map(cells))
}

pub async fn download(visit: &Visit<'_>) -> Outcome {
    let ((scope, _), zone) = (Scope::read(visit).await?, context::zone());
    let is_incomplete = scope.report(visit.database()).await?.caveats.is_incomplete;
    let name = scope.file_name("movements") + if is_incomplete { "-partial" } else { "" };
    let read = |database, rows| async move { movements::send_all(&database, &scope, &rows).await };
    download::stream(visit, &name, HEAD, read, move |row| cells(row, &zone)).await
}

fn amount(row: &Movement) -> Option<&str> {
    (row.kind != "left_out").then_some(&row.amount)
}

fn cells(row: &Movement, zone: &TimeZone) -> Vec<String> {
    vec![
        download::time(row.occurred_at, zone),
        cell(row.order_ref.as_deref().unwrap_or_default()),
        row.kind.clone(),
        amount(row).unwrap_or_default().into(),
        cell(row.currency.as_deref().unwrap_or_default()),
        row.direction.clone(),
        cell(&row.provider),
        cell(&row.account),
        cell(&row.payment_id),
        row.is_correction.to_string(),
        row.is_at_total.to_string(),
        download::time(row.recorded_at, zone),
        zone.iana_name().unwrap_or("UTC").into(),
        cell(&row.id.map(|id| id.to_string()).unwrap_or_default()),
    ]
}
