//! `payhook prune`

use std::time::Duration;

use anyhow::{Context, Result};

use super::{
    ConfigSource,
    arguments::By,
    output::{note, progress},
};
use crate::{
    settings::parse_retention,
    store::queries::pruning::{self, Pruned},
};

#[derive(clap::Args)]
pub struct Args {
    /// Such as 90d, 12h or 0s. Bodies still listed as unreadable or unclear_status are kept.
    #[arg(long, value_name = "AGE", value_parser = parse_retention)]
    older_than: Duration,
    /// Count what would be removed, and remove nothing.
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    by: By,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (_, database) = source.open().await?;
    let (cutoff, actor) = (pruning::cutoff(args.older_than), args.by.actor(&database));
    note(&format!("The cut-off is {cutoff} UTC."));
    let bar = progress("bodies", None)?;
    let pruned =
        pruning::prune(&actor, cutoff, args.dry_run, |so_far| bar.set_position(so_far.bodies.unsigned_abs())).await;
    drop(bar);
    let Pruned { bodies, kept, rejections } = pruned.context("pruning stopped partway; it is safe to run again")?;
    let removed = if args.dry_run { "would be removed" } else { "removed" };
    say!("{bodies} bodies and {rejections} rejections {removed}; {kept} bodies kept for needs_attention.");
    Ok(())
}
