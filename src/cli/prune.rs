//! `payhook prune`

use std::time::Duration;

use anyhow::{Context, Result};

use super::{ConfigSource, output::progress};
use crate::{settings::parse_age, store::queries::retention};

#[derive(clap::Args)]
pub struct Args {
    /// Such as 90d, 12h or 0s. Bodies still listed as unreadable or unclear_status are kept.
    #[arg(long, value_name = "AGE", value_parser = parse_age)]
    older_than: Duration,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (_, database) = source.open().await?;
    let bar = progress("bodies", None)?;
    let pruned = retention::prune(&database, args.older_than, |so_far| bar.set_position(so_far.bodies)).await;
    drop(bar);
    let pruned = pruned.context("pruning stopped partway; it is safe to run again")?;
    say!(
        "{} bodies and {} rejections removed; {} bodies kept for needs_attention.",
        pruned.bodies,
        pruned.rejections,
        pruned.kept
    );
    Ok(())
}
