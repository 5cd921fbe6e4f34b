//! `payhook order`

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::{
    cli::{ConfigSource, arguments::Scope},
    store::queries::lookups::story,
    text,
};

#[derive(clap::Args)]
pub struct Args {
    /// The order ref or, for a payment that has none, its id.
    #[arg(value_name = "REF")]
    reference: String,
    /// Print one JSON document, with amounts as strings.
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scope: Scope,
}

/// Each part's key in the document, its title, and its columns.
const PARTS: [(&str, &str, &str); 6] = [
    ("orders", "Order", "order_ref state amount currency refunded_amount direction provider account attempts"),
    ("expected", "Expected", "expected_at amount currency provider account"),
    (
        "payments",
        "Attempts",
        "payment_id state amount currency method provider_status provider_sub_status error_code error_message",
    ),
    ("refunds", "Refunds", "payment_id refund_id state amount currency"),
    ("events", "Timeline (UTC)", "received_at provider_status payment_id source id"),
    ("needs_attention", "Needs attention", "reason detail"),
];

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (_, database) = source.open().await?;
    let target = args.scope.target(args.reference);
    let story = story::story(&database, &target).await?;
    let rows = |key: &str| story.get(key).and_then(Value::as_array).filter(|rows| !rows.is_empty());
    ensure!(
        PARTS.iter().any(|(key, ..)| rows(key).is_some()),
        "no order or payment is called {:?}: check the ref, or look in payhook.rejections",
        target.reference
    );
    if args.json {
        say!("{story}");
        return Ok(());
    }
    let parts = PARTS.iter().filter_map(|(key, title, columns)| Some((title, table(rows(key)?, columns))));
    for (index, (title, lines)) in parts.enumerate() {
        if index > 0 {
            say!("");
        }
        say!("{title}");
        for line in lines {
            say!("  {}", line.trim_end());
        }
    }
    Ok(())
}

/// A heading and the rows, aligned, without the columns that are empty throughout.
fn table(rows: &[Value], columns: &str) -> Vec<String> {
    let mut lines = vec![String::new(); rows.len() + 1];
    for column in columns.split(' ') {
        let cells: Vec<_> = rows.iter().map(|row| cell(column, row.get(column))).collect();
        let Some(widest) = cells.iter().map(|cell| cell.chars().count()).max().filter(|width| *width > 0) else {
            continue;
        };
        let width = widest.max(column.len());
        for (line, cell) in lines.iter_mut().zip([column.to_owned()].into_iter().chain(cells)) {
            *line += &cell;
            *line += &" ".repeat(2 + width - cell.chars().count());
        }
    }
    lines
}

fn cell(column: &str, value: Option<&Value>) -> String {
    match value {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(time)) if column.ends_with("_at") => format!("{:.19}", time.replace('T', " ")),
        Some(Value::String(text)) => text::printable(text),
        Some(other) => other.to_string(),
    }
}
