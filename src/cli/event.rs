//! `payhook event`

use anyhow::{Context, Result, bail};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::json;

use crate::{
    cli::{ConfigSource, output, table::record},
    store::queries::events::{Body, event},
    text,
};

const COLUMNS: &str = "id provider account order_ref payment_id provider_status received_at source source_ip voided_at voided_by void_note";
const GONE: &str = "it was pruned or erased";
const HIDDEN: &str = "this role may not read bodies, which needs the level operator";

#[derive(clap::Args)]
pub struct Args {
    /// The event's id, as `order` and `find` show it.
    id: i64,
    /// Write the body's exact bytes, and nothing else.
    #[arg(long, conflicts_with = "json")]
    raw: bool,
    /// Print one JSON document, with the body as text and as Base64.
    #[arg(long)]
    json: bool,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (_, database) = source.open_to_read().await?;
    let event = event(&database, args.id, true).await?;
    let event =
        event.with_context(|| format!("there is no event {}: `payhook order REF` lists an order's", args.id))?;
    let (state, body) = match &event.body {
        Body::Kept(body) => ("kept", Ok(&body[..])),
        Body::Gone => ("gone", Err(GONE)),
        Body::Hidden => ("hidden", Err(HIDDEN)),
    };
    if args.raw {
        return match body {
            Ok(body) => output::exact(body),
            Err(why) => bail!("the body cannot be written: {why}"),
        };
    }
    let mut document = serde_json::to_value(&event)?;
    if args.json {
        document["body_state"] = json!(state);
        document["body"] = json!(body.ok().map(text::decoded));
        document["body_base64"] = json!(body.ok().map(|body| STANDARD.encode(body)));
        say!("{document}");
        return Ok(());
    }
    for line in record(&document, COLUMNS).iter().chain(&event.problems) {
        say!("{line}");
    }
    say!("");
    match body {
        Ok(body) => output::write((text::readable(body) + "\n").as_bytes())?,
        Err(why) => say!("The body is not shown: {why}."),
    }
    Ok(())
}
