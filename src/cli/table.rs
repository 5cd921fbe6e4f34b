//! Shows a person the same rows that `--json` prints.

use comfy_table::{Table, presets::NOTHING};
use serde_json::Value;

use crate::{store::Time, text};

/// A heading and the rows, aligned. `columns` are keys between spaces; one that is empty throughout is left out.
pub fn table(rows: &[Value], columns: &str) -> Vec<String> {
    let is_used = |column: &&str| rows.iter().any(|row| !cell(row, column).is_empty());
    let columns: Vec<_> = columns.split_whitespace().filter(is_used).collect();
    let cells = rows.iter().map(|row| columns.iter().map(|column| cell(row, column)).collect());
    aligned([columns.iter().map(|&column| column.to_owned()).collect()].into_iter().chain(cells))
}

/// One row, with a line for each of its `columns` that is not empty.
pub fn record(row: &Value, columns: &str) -> Vec<String> {
    let lines = columns.split_whitespace().map(|column| vec![column.to_owned(), cell(row, column)]);
    aligned(lines.filter(|line| line.iter().all(|cell| !cell.is_empty())))
}

fn aligned(rows: impl Iterator<Item = Vec<String>>) -> Vec<String> {
    let mut table = Table::new();
    table.load_style(NOTHING).add_rows(rows);
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    table.lines().map(|line| line.trim_end().to_owned()).collect()
}

fn cell(row: &Value, column: &str) -> String {
    match row.get(column) {
        None | Some(Value::Null) => String::new(),
        Some(Value::Bool(holds)) => if *holds { "yes" } else { "no" }.to_owned(),
        Some(Value::String(time)) if column == "at" || column.ends_with("_at") => match time.parse::<jiff::Timestamp>()
        {
            Ok(time) => Time(time).to_string(),
            Err(_) => text::printable(time),
        },
        Some(Value::String(text)) => text::printable(text),
        Some(other) => other.to_string(),
    }
}
