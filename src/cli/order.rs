//! `payhook order`

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::{
    cli::{ConfigSource, arguments::Scope, table::table},
    store::queries::orders::story::story,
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
const PARTS: [(&str, &str, &str); 11] = [
    (
        "orders",
        "Order",
        "order_ref state cleared amount currency refunded_amount direction shop provider account attempts",
    ),
    (
        "orders",
        "Balance",
        "order_key expected_amount expected_currency paid_amount kept_amount missing_amount owed_amount",
    ),
    ("cancellations", "Canceled (UTC)", "canceled_at direction provider account"),
    ("doubts", "Doubts", "reason overruled detail"),
    ("expected", "Expected", "expected_at amount currency provider account"),
    (
        "payments",
        "Attempts",
        "payment_id state amount currency method provider_status provider_sub_status decline_code error_code error_message",
    ),
    ("refunds", "Refunds", "payment_id refund_id state amount currency"),
    ("movements", "In the books (UTC)", "occurred_at kind amount currency payment_id is_correction"),
    (
        "events",
        "Timeline (UTC)",
        "received_at occurred_at about amount currency provider_status payment_id source id voided_at",
    ),
    ("needs_attention", "Needs attention", "reason detail"),
    ("notes", "Who did what (UTC)", "at actor action detail note provider account"),
];

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (_, database) = source.open_to_read().await?;
    args.scope.check(&database).await?;
    let wanted = args.scope.target(&args.reference);
    let story = story(&database, wanted).await?;
    let rows = |key: &str| story.get(key).and_then(Value::as_array).filter(|rows| !rows.is_empty());
    ensure!(
        PARTS.iter().any(|(key, ..)| rows(key).is_some()),
        "no order or payment is called {:?}{}: try `payhook find` with a part of it, or `payhook rejections`",
        wanted.reference,
        if wanted.provider.or(wanted.account).is_some() { " there" } else { "" }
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
            say!("  {line}");
        }
    }
    Ok(())
}
