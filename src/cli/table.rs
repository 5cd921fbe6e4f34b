//! Shows a person the same rows that `--json` prints.

use comfy_table::{CellAlignment, Table, presets::NOTHING};
use serde_json::Value;

use crate::{store::Time, text};

/// A heading and the rows, aligned. `columns` are keys between spaces; one that is empty throughout is left out.
pub fn table(rows: &[Value], columns: &str) -> Vec<String> {
    let is_used = |column: &&str| rows.iter().any(|row| !cell(row, column).is_empty());
    let columns: Vec<_> = columns.split_whitespace().filter(is_used).collect();
    let cells = rows.iter().map(|row| columns.iter().map(|column| cell(row, column)).collect());
    aligned([columns.iter().map(|&column| column.to_owned()).collect()].into_iter().chain(cells), usize::MAX)
}

/// One row, with a line for each of its `columns` that is not empty.
pub fn record(row: &Value, columns: &str) -> Vec<String> {
    let lines = columns.split_whitespace().map(|column| vec![column.to_owned(), cell(row, column)]);
    aligned(lines.filter(|line| line.iter().all(|cell| !cell.is_empty())), usize::MAX)
}

/// The columns from `numbers_from` on are aligned to the right.
pub fn aligned(rows: impl Iterator<Item = Vec<String>>, numbers_from: usize) -> Vec<String> {
    let mut table = Table::new();
    table.load_style(NOTHING).add_rows(rows.map(|row| Vec::from_iter(row.iter().map(|cell| text::printable(cell)))));
    for (place, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2));
        column.set_cell_alignment(if place < numbers_from { CellAlignment::Left } else { CellAlignment::Right });
    }
    table.lines().map(|line| line.trim_end().to_owned()).collect()
}

fn cell(row: &Value, column: &str) -> String {
    let is_time = column == "at" || column.ends_with("_at");
    match row.get(column) {
        None | Some(Value::Null) => String::new(),
        Some(Value::Bool(holds)) => if *holds { "yes" } else { "no" }.to_owned(),
        Some(Value::String(text)) => {
            (text.parse().ok().filter(|_| is_time)).map_or(text.clone(), |time| Time(time).to_string())
        }
        Some(other) => other.to_string(),
    }
}
