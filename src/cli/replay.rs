//! `payhook replay`

use anyhow::{Context, Result, ensure};

use super::{
    ConfigSource,
    output::{note, progress},
    rejections::print_not_kept,
};
use crate::{
    config::Config,
    providers::Accounts,
    store::{
        Database,
        queries::{
            orders::refresh::{Reach, Refresher},
            pruning,
            rejections::{Guards, Recovered, Selection},
        },
        write::{replay::Replay, upgrade},
    },
    text,
};

#[derive(clap::Args)]
pub struct Args {
    /// Count what would change, and change nothing.
    #[arg(long)]
    dry_run: bool,
    /// Instead, put kept rejections through every check again, and admit those that now pass.
    #[arg(long)]
    rejected: bool,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = if args.dry_run { source.open().await? } else { source.open_to_write().await? };
    let done = match args.rejected {
        true => rejected(&database, &config, args.dry_run).await,
        false => events(&database, &config.accounts, args.dry_run).await,
    };
    done.context("the replay stopped partway; it is safe to run again")?;
    if args.dry_run {
        say!("That was a dry run: nothing was changed.");
    } else {
        Refresher::new(&database, Reach::Bulk).catch_up().await?;
    }
    Ok(())
}

async fn events(database: &Database, accounts: &Accounts, dry_run: bool) -> Result<()> {
    let bar = progress("events", Some(pruning::estimate_events(database).await?))?;
    // What only an upgrade changes must not reach the feed.
    while !dry_run && upgrade::refold_more(database).await? {}
    let tally = Replay { database, accounts, dry_run }.run(|tally| bar.set_position(tally.events)).await?;
    drop(bar);
    say!(
        "{} events: {} read differently now, {} payments changed.",
        tally.events,
        tally.corrected_events,
        tally.changed_payments
    );
    if tally.not_reread > 0 {
        say!("{} kept their reading, because they have no body or the account is not configured.", tally.not_reread);
    }
    for ((provider, account, payment_id), error) in &tally.failures {
        note(&format!("{provider}.{account} payment {payment_id}: {}", text::causes(error)));
    }
    ensure!(
        tally.failures.is_empty(),
        "{} payment(s) were left as they were, and all the others are done",
        tally.failures.len()
    );
    Ok(())
}

async fn rejected(database: &Database, config: &Config, dry_run: bool) -> Result<()> {
    let guards = Guards { accounts: config.accounts.clone(), trusted_proxies: config.server.trusted_proxies.clone() };
    let Recovered { new, duplicates, refused } = Selection::default().recover(database, &guards, dry_run).await?;
    say!("{new} admitted, {duplicates} stored already, {} still refused.", refused.values().sum::<i64>());
    for (code, count) in refused {
        say!("  {code}: {count}");
    }
    print_not_kept(&Selection::default().not_kept(database).await?)
}
