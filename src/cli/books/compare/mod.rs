//! `payhook compare`

mod differences;
mod statement;
mod summary;
mod totals;

use super::Selection;
use crate::{
    cli::{
        ConfigSource,
        output::{self, Pages},
        table::table,
    },
    store::{
        Database,
        queries::books::{self, Booked, Scope},
    },
    text,
};
use anyhow::{Context, Result, ensure};
use bigdecimal::Zero;
use differences::{Pair, pairs};
use serde_json::{Value, json};
use statement::{Kind, Layout, Line, Statement};
use std::path::PathBuf;

const IDS_IN_A_QUERY: usize = 5000;
const MAX_LINES_NAMED: usize = 5;
/// Each list of the summary: its key, its title, and its columns.
const SUMMARY: [(&str, &str, &str); 3] = [
    ("totals", "Compared", "currency gross fees net"),
    ("settlements", "By settlement", "settlement currency gross fees net"),
    ("skipped", "Skipped", "type currency amount"),
];

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("key").args(["id_column", "ref_column"]).required(true))]
#[command(group = clap::ArgGroup::new("period").args(["month", "from"]).required(true))]
pub struct Args {
    /// Whose statement it is.
    provider: String,
    /// The statement as CSV, or - for standard input.
    file: PathBuf,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    layout: Layout,
    /// Print one JSON document, with amounts as strings.
    #[arg(long)]
    json: bool,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = source.open_to_read().await?;
    let (mut scope, file) =
        (args.selection.scope(Some(&args.provider), &config.server.time_zone)?, || args.file.display().to_string());
    scope.currencies = args.layout.currency.as_ref().map(|code| vec![code.trim().to_uppercase(), String::new()]);
    let mut statement = Statement::read(&args.file, &args.layout).with_context(file)?;
    let (bar, by_ref) = (output::progress("payments read from the books", None)?, args.layout.ref_column.is_some());
    let (booked, caveats) = books::by_id(&database, &scope, by_ref, |count| bar.set_position(count as u64)).await?;
    let is_booked = |id: &str| booked.binary_search_by(|one| (*one.id).cmp(id)).is_ok();
    if !by_ref {
        file_under_payments(&database, &scope, statement.lines.iter_mut().filter(|line| !is_booked(line.id()))).await?;
    }
    drop(bar);

    let totals = totals::find(&statement, is_booked);
    statement.lines.retain(|line| totals.binary_search(&line.number).is_err());
    let mut document = summary::summary(&statement).with_context(file)?;
    let has_currencies = statement.groups.iter().any(|group| group.currency.is_some());
    let notes = [
        note(&totals, "Taken for totals, and not compared"),
        note(&statement.without_amount, "Not compared, for having no amount"),
        (!has_currencies).then(|| "Currencies were not compared: give --currency-column or --currency.".into()),
    ];
    let notes = Vec::from_iter(notes.into_iter().flatten().chain(caveats.sentences()));

    sort_compared_lines(&mut statement)?;
    let (mut out, key) = (Pages::default(), if by_ref { "ref" } else { "id" });
    let (agreeing, differing) = print_differences(&mut out, &statement, &booked, (!args.json).then_some(key))?;
    if args.json {
        document["notes"] = json!(notes);
        out.line(&format!("], {}", document.to_string().trim_start_matches('{')))?;
    } else {
        for (key, title, columns) in SUMMARY {
            if let Some(rows) = document[key].as_array().filter(|rows| !rows.is_empty()) {
                out.line(title)?;
                table(rows, columns).iter().try_for_each(|line| out.line(&format!("  {line}")))?;
                out.line("")?;
            }
        }
        notes.iter().try_for_each(|note| out.line(note))?;
        out.line(&format!("From {}, {agreeing} agree and {differing} differ.", scope.period))?;
    }
    out.finish()?;
    let hint = match statement.lines.iter().any(|line| is_booked(line.id())) {
        true => "`payhook order ID` shows what payhook knows of each",
        false => {
            "nothing is on both sides. Check the provider, the period and the columns, and that no spreadsheet has changed the ids"
        }
    };
    ensure!(differing == 0, "the statement and the books differ: {hint}");
    Ok(())
}

/// A line under the id of a refund, a dispute or a charge gets its payment's.
async fn file_under_payments(
    database: &Database,
    scope: &Scope,
    mut lines: impl Iterator<Item = &mut Line>,
) -> Result<()> {
    loop {
        let mut some = Vec::from_iter(lines.by_ref().take(IDS_IN_A_QUERY));
        if some.is_empty() {
            return Ok(());
        }
        let payments = books::payments_with_ids(database, scope, some.iter().map(|line| line.id()).collect()).await?;
        for (line, payment_id) in some.iter_mut().zip(payments) {
            payment_id.map(|id| line.rename(&id)).transpose()?;
        }
    }
}

/// Leaves only the lines that are compared, in the order of their ids. One with no id stands alone.
fn sort_compared_lines(statement: &mut Statement) -> Result<()> {
    let mut lines = std::mem::take(&mut statement.lines);
    lines.retain(|line| {
        statement.group(line).kind == Kind::Compared && !(line.id().is_empty() && statement.amount(line).is_zero())
    });
    for line in lines.iter_mut().filter(|line| line.id().is_empty()) {
        line.rename(&format!("(no id) line {}", line.number))?;
    }
    lines.sort_unstable_by(|one, other| one.id().cmp(other.id()));
    statement.lines = lines;
    Ok(())
}

/// Says how many agree, and how many differ. There may be a million of those, so they are printed as they are found:
/// as a table whose first column is `key`, or else as the start of a JSON document.
fn print_differences(
    out: &mut Pages,
    statement: &Statement,
    booked: &[Booked],
    key: Option<&str>,
) -> Result<(u64, u64)> {
    let ids = statement.lines.iter().map(Line::id).chain(booked.iter().map(|one| &*one.id));
    let width = ids.map(str::len).max().unwrap_or_default().clamp(3, 64);
    let row = |[id, currency, theirs, ours, difference, kind]: [&str; 6]| {
        format!("{:width$}  {currency:8}  {theirs:>14}  {ours:>14}  {difference:>14}  {kind}", text::printable(id))
    };
    let (mut agreeing, mut differing) = (0, 0);
    if key.is_none() {
        out.line(r#"{"differences": ["#)?;
    }
    for Pair { id, currency, statement, books, difference } in pairs(statement, booked) {
        let Some(kind) = difference else {
            agreeing += 1;
            continue;
        };
        let [theirs, ours, difference] = [&statement, &books, &(&statement - &books)].map(|sum| sum.to_plain_string());
        if let (Some(key), 0) = (key, differing) {
            out.line(row([key, "currency", "statement", "books", "difference", ""]).trim_end())?;
        }
        let as_json = || -> Value { json!({ "id": id, "currency": currency, "statement": theirs, "books": ours }) };
        out.line(&match key {
            Some(_) => row([id, currency.unwrap_or_default(), &theirs, &ours, &difference, kind]),
            None => format!("{}{}", if differing > 0 { "," } else { "" }, as_json()),
        })?;
        differing += 1;
    }
    if key.is_some() && differing > 0 {
        out.line("")?;
    }
    Ok((agreeing, differing))
}

fn note(lines: &[u32], what: &str) -> Option<String> {
    let named = Vec::from_iter(lines.iter().take(MAX_LINES_NAMED).map(u32::to_string)).join(", ");
    match lines.len() {
        0 => None,
        1 => Some(format!("{what}: line {named}.")),
        2..=MAX_LINES_NAMED => Some(format!("{what}: lines {named}.")),
        count => Some(format!("{what}: lines {named} and {} more.", count - MAX_LINES_NAMED)),
    }
}
