//! `payhook find`

use std::time::Duration;

use anyhow::{Result, bail};
use indicatif::HumanCount;
use serde_json::Value;

use crate::{
    cli::{
        ConfigSource,
        arguments::Scope,
        output::{note, progress},
        table::table,
    },
    settings::parse_age,
    store::queries::search::{Ended, Found, Progress, Search, find},
};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const COLUMNS: &str = "order_ref state cleared amount currency direction provider account payment_id updated_at \
     matched matched_text event_id";

#[derive(clap::Args)]
pub struct Args {
    /// What to look for, in any letter case. No character in it is a wildcard.
    text: String,
    /// The most orders to show.
    #[arg(long, default_value_t = 20, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000))]
    limit: u16,
    /// How long to search, going back from the newest event [default: 30s, or a moment once a whole ref or id matches].
    #[arg(long, value_name = "AGE", value_parser = parse_age)]
    timeout: Option<Duration>,
    /// Look only at refs and ids, which is faster.
    #[arg(long)]
    no_bodies: bool,
    /// Print one JSON document, with amounts as strings.
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scope: Scope,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (_, database) = source.open_to_read().await?;
    args.scope.check(&database).await?;
    let search = Search {
        text: &args.text,
        provider: args.scope.provider.as_deref(),
        account: args.scope.account.as_deref(),
        filter: None,
        bodies: !args.no_bodies,
        limit: args.limit.into(),
        budget: args.timeout.unwrap_or(DEFAULT_TIMEOUT),
        thorough: args.timeout.is_some(),
    };
    let bar = progress("events{msg}", None)?;
    let report = |Progress { events_searched, searched_back_to, .. }| {
        bar.set_position(events_searched.unsigned_abs());
        bar.set_message(searched_back_to.map(|time| format!(", back to {time}")).unwrap_or_default());
    };
    let found = find(&database, &search, report).await?;
    drop(bar);

    if search.bodies && !found.bodies_searched {
        note("Only refs and ids were searched: this role may not read bodies, which needs the level operator.");
    }
    let document = serde_json::to_value(&found)?;
    if args.json {
        say!("{document}");
    } else if let Some(rows) = document.get("matches").and_then(Value::as_array).filter(|rows| !rows.is_empty()) {
        for line in table(rows, COLUMNS) {
            say!("{line}");
        }
        say!("");
        say!("{}", reach(&found));
    }
    if found.matches.is_empty() {
        bail!("no order was found by that text. {} Refused webhooks are in `payhook rejections`.", reach(&found));
    }
    Ok(())
}

/// How far back the search went, and how to go further.
fn reach(found: &Found) -> String {
    let count = HumanCount(found.progress.events_searched.unsigned_abs());
    let back_to = found.progress.searched_back_to.map(|time| format!(", back to {time} UTC")).unwrap_or_default();
    let newest = format!("Searched the newest {count} events{back_to}");
    let reach = match found.ended {
        Ended::Complete => format!("Searched all {count} events{back_to}."),
        Ended::Limit => format!("{newest}. There are more matches: raise --limit, or give a longer text."),
        Ended::OutOfTime => format!("{newest}, when time ran out. To go further back, raise --timeout."),
        Ended::ExactMatch => format!("{newest}, besides every whole ref and id. To go further back, give --timeout."),
    };
    match HumanCount(found.progress.bodies_gone.unsigned_abs()) {
        HumanCount(0) => reach,
        gone => {
            format!("{reach} The bodies of {gone} were pruned or erased, so only their refs and ids were searched.")
        }
    }
}
